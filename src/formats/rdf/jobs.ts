/** Reading RDF. This runs in the worker. */
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import { Graph } from '../../model/triples/graph.ts';
import { triplesToDefinitions } from '../../model/triples/read-definitions.ts';
import { lengthOf, type Triple } from '../../model/triples/triple.ts';
import { decodeText } from '../text.ts';
import type { Job } from '../worker/job.ts';
import { documentsOfGraph } from './documents.ts';
import { fromPortable, toPortableIri } from './portable.ts';
import { fromQuad, type QuadReader } from './syntax.ts';

/** A file's triples come in any order, so all of them are held in memory. */
const MAX_TRIPLES = 2_000_000;
/** The average length that a triple may have. A long prefix makes much text of a short file. */
const CHARACTERS_PER_TRIPLE = 256;

export async function readDocuments(job: Job): Promise<void> {
  await job.emitRecords(
    documentsOfGraph(job.schema, await readGraph(job), job.options.plainTriples),
  );
}

export async function readDefinitions(job: Job): Promise<void> {
  const { definitions, violations } = triplesToDefinitions(await readGraph(job));
  if (violations.length > 0) throw new SchemaViolationError(violations);
  for (const definition of definitions) await job.emit(definition);
}

export async function readTriples(job: Job): Promise<void> {
  const triples: Triple[] = [];
  await parse(job, (triple) => triples.push(triple));
  for (const triple of triples) await job.emit(triple);
}

async function readGraph(job: Job): Promise<Graph> {
  const graph = new Graph();
  await parse(job, (triple) => graph.add(triple));
  return graph;
}

async function parse(job: Job, onTriple: (triple: Triple) => void): Promise<void> {
  const { syntax, maxTriples = MAX_TRIPLES } = job.options;
  const maxLength = maxTriples * CHARACTERS_PER_TRIPLE;
  let [count, length] = [0, 0];
  function requireFew(triples: number): void {
    if (triples <= maxTriples && length <= maxLength) return;
    const message = `An RDF file may hold ${maxTriples} triples, of ${maxLength} characters in all; split it, or use JSON Lines`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }
  function add(triple: Triple): void {
    length += lengthOf(triple);
    requireFew(++count);
    onTriple(fromPortable(triple));
  }

  const text = decodeText(job.content(), job.options);
  if (syntax === 'jsonld') return (await import('./json-ld-reader.ts')).readJsonLd(text, add, job);
  const { read, MAX_GAP }: QuadReader = await (syntax === 'turtle'
    ? import('./turtle-reader.ts')
    : import('./rdf-xml-reader.ts'));
  const base = toPortableIri(job.schema.context.base);

  // Keeping triples takes several times as long as finding them. So a first pass only counts them,
  // and refuses a file of too many before it has filled the memory.
  const chunks: string[] = [];
  let [found, gap] = [0, 0];
  async function* firstPass() {
    for await (const chunk of text) {
      if ((gap += chunk.length) > MAX_GAP) {
        const message = `The file may have ${MAX_GAP} characters between two triples; is a quote or a comment not closed?`;
        throw new VarveError('LIMIT_EXCEEDED', message);
      }
      chunks.push(chunk);
      yield chunk;
    }
  }
  function* secondPass() {
    for (chunks.reverse(); chunks.length > 0;) yield chunks.pop()!;
  }
  await read(firstPass(), base, () => {
    gap = 0;
    requireFew(++found);
  });
  await read(secondPass(), base, (quad) => add(fromQuad(quad)));
}
