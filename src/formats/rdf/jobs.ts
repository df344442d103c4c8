/** Reading RDF. This runs in the worker. */
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import { Graph } from '../../model/triples/graph.ts';
import { triplesToDefinitions } from '../../model/triples/read-definitions.ts';
import { lengthOf, type Triple } from '../../model/triples/triple.ts';
import { decodeText } from '../text.ts';
import type { Job } from '../worker/job.ts';
import type { RdfSyntax } from '../worker/protocol.ts';
import { documentsOfGraph } from './documents.ts';
import { fromPortable } from './portable.ts';
import type { RdfReader } from './syntax.ts';

/** A file's triples come in any order, so all of them are held in memory. */
const MAX_TRIPLES = 2_000_000;
/** The average length that a triple may have. A long prefix makes much text of a short file. */
const CHARACTERS_PER_TRIPLE = 256;

const READERS: Record<RdfSyntax, () => Promise<RdfReader>> = {
  turtle: () => import('./turtle-reader.ts'),
  rdfxml: () => import('./rdf-xml-reader.ts'),
  jsonld: () => import('./json-ld-reader.ts'),
};

export async function readDocuments(job: Job): Promise<void> {
  await job.emitRecords(documentsOfGraph(job.schema, await readGraph(job)));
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
  const { read, MAX_GAP } = await READERS[syntax!]();
  const maxLength = maxTriples * CHARACTERS_PER_TRIPLE;
  let [count, length, gap] = [0, 0, 0];

  async function* text(): AsyncGenerator<string> {
    for await (const chunk of decodeText(job.content(), job.options)) {
      if ((gap += chunk.length) > MAX_GAP) {
        const message =
          syntax === 'jsonld'
            ? `A JSON-LD file may have ${MAX_GAP} characters`
            : `The file may have ${MAX_GAP} characters between two triples; is a quote or a comment not closed?`;
        throw new VarveError('LIMIT_EXCEEDED', message);
      }
      yield chunk;
    }
  }
  function add(triple: Triple): void {
    if (++count > maxTriples || (length += lengthOf(triple)) > maxLength) {
      const message = `An RDF file may hold ${maxTriples} triples, of ${maxLength} characters in all; split it, or use JSON Lines`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    gap = 0;
    onTriple(fromPortable(triple));
  }
  await read(text(), add, job);
}
