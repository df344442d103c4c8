/** What the worker can do. A job reads `job.content()`, and emits results that are JSON. */
import type { Job } from './job.ts';

// A module is loaded on first use, so that reading a table does not wait for the RDF parsers.
const table = () => import('../table/jobs.ts');
const workbook = () => import('../workbook/jobs.ts');
const objects = () => import('../objects/jobs.ts');
const rdf = () => import('../rdf/jobs.ts');

export const JOBS = {
  tableDocuments: async (job) => (await table()).readDocuments(job),
  tableClass: async (job) => (await table()).readClass(job),
  tableRowCounts: async (job) => (await table()).countRows(job),
  tableRows: async (job) => (await table()).readBareRows(job),
  workbookSheets: async (job) => (await workbook()).listSheets(job),
  objectClasses: async (job) => (await objects()).readClasses(job),
  yamlOutline: async (job) => (await objects()).readYamlOutline(job),
  yamlObjects: async (job) => (await objects()).readYamlObjects(job),
  rdfDocuments: async (job) => (await rdf()).readDocuments(job),
  rdfDefinitions: async (job) => (await rdf()).readDefinitions(job),
  rdfTriples: async (job) => (await rdf()).readTriples(job),
} satisfies Record<string, (job: Job) => Promise<void>>;

export type JobName = keyof typeof JOBS;
