/** Reading documents, definitions and frames. */
import { withDetail } from '../../common/detailed-error.ts';
import { allFrames, requireFrame } from '../../model/frames.ts';
import {
  findDefinitions,
  findMatches,
  listBranchHeads,
  printBatches,
  printDefinitionAt,
} from '../../service/documents/read.ts';
import type { Format } from '../../service/file-formats.ts';
import { openGraph, requireDataVersion } from '../../service/resources.ts';
import { eachOf, type Batches } from '../../service/selection.ts';
import type { View } from '../../service/view.ts';
import { DATA_VERSION, requestedVersion } from './data-version.ts';
import { endpoint, type Call } from './endpoint.ts';
import { acceptedFormat, contentTypeOf, formatNamed, JSON_FORMAT } from './negotiation.ts';
import {
  alias,
  badParameter,
  flag,
  integer,
  nonEmpty,
  object,
  oneOf,
  text,
  texts,
  withDefault,
} from './parameters.ts';
import { pathOf } from './paths.ts';
import { linesReply, listReply, Reply } from './reply.ts';

const STREAM_TYPE = 'application/json; stream=true; charset=UTF-8';

export const GRAPH_TYPE = withDefault(
  {
    ...oneOf('Documents, or the definitions of the schema.', ['instance', 'schema']),
    expected: 'graph (schema, instance)',
  },
  'instance',
);

const COMPRESS_IDS = {
  ...alias(flag('False gives ids and names as full IRIs.', true), 'prefixed'),
  beatsAliases: true,
};

const READING = {
  graph_type: GRAPH_TYPE,
  query: object('A template that documents must match.'),
  id: text('One document, by its short id or its IRI.'),
  ids: texts('Documents, in this order. Missing ones are passed over.'),
  type: text('A class, with its descendants.'),
  skip: alias(withDefault(integer('How many to pass over.'), 0), 'start'),
  count: integer('How many to give at most.'),
  as_list: flag('A JSON array, rather than one document after another.'),
  unfold: flag('False gives ids in place of subdocuments and unfolding links.', true),
  minimized: flag('False indents.', true),
  compress_ids: COMPRESS_IDS,
  format: text('`json`, `jsonl`, `jsonld`, `turtle`, `rdfxml`, `csv` or `tsv`. Beats `Accept`.'),
};

/** The graph at the request's path, if it is at the data version that the request names. */
export async function openRequested(call: Pick<Call, 'session' | 'request' | 'segments'>) {
  const requested = requestedVersion(call.request);
  const graph = await openGraph(call.session, pathOf(call));
  requireDataVersion(graph.version, requested);
  return graph;
}

async function readDocuments(call: Call<typeof READING>, view: View): Promise<Reply> {
  const { request, input } = call;
  const { query, id, type, as_list: asList, unfold, compress_ids: compress } = input;
  if (id === '' && !asList) throw badParameter('id', 'non-empty string', id);
  const { schema } = view;
  const format = input.format === undefined ? acceptedFormat(request) : formatNamed(input.format);
  const wanted = {
    ...{ query, type, offset: input.skip, limit: input.count },
    // In a list, a missing document is no error.
    ...(asList && id !== undefined ? { ids: [id] } : { id, ids: input.ids }),
    withSubdocuments: !unfold && format === JSON_FORMAT,
  };
  const indent = input.minimized ? 0 : 2;
  const inJson = (batches: Batches<unknown>) =>
    asList ? listReply(batches, indent) : linesReply(batches, STREAM_TYPE, indent);

  if (input.graph_type === 'schema') {
    const keys = findDefinitions(schema, wanted);
    if (format !== JSON_FORMAT) return inFormat(format, format.writeDefinitions(schema, keys));
    return inJson([keys.map((key) => printDefinitionAt(schema, key, compress))]);
  }
  const path = pathOf(call);
  if (path.kind === 'meta' && type === 'Branch') {
    return inJson(await listBranchHeads(await call.session.database(path.database), wanted));
  }
  const found = await findMatches(view, wanted);
  return format === JSON_FORMAT
    ? inJson(printBatches(view, found, { unfold, compress }))
    : inFormat(format, format.writeDocuments(eachOf(found), { schema, type }));
}

const inFormat = (format: Format, pieces: AsyncIterable<string | Uint8Array>) =>
  new Reply(pieces, contentTypeOf(format));

export const DOCUMENT_READS = [
  endpoint({
    method: 'HEAD',
    path: '/api/document/*',
    operation: 'AccessDocument',
    summary: 'Check access to a graph, and tell its data version',
    answer: 'Only the `TerminusDB-Data-Version` header.',
    handle: async (call) =>
      new Reply().withHeader(DATA_VERSION, (await openRequested(call)).version),
  }),
  endpoint({
    method: 'GET',
    path: '/api/document/*',
    operation: 'GetDocument',
    summary: 'Read documents or definitions',
    input: READING,
    answer: 'The documents, streamed.',
    async handle(call) {
      const { view, version } = await openRequested(call);
      call.response.appendHeader('Vary', 'Accept');
      return (await readDocuments(call, view)).withHeader(DATA_VERSION, version);
    },
  }),
  endpoint({
    method: 'GET',
    path: '/api/schema/*',
    operation: 'Frame',
    summary: 'Read class frames: definitions with all that they inherit',
    input: {
      type: nonEmpty('One class or enum.'),
      compress_ids: COMPRESS_IDS,
      expand_abstract: flag('Gives an abstract range as its concrete descendants.', true),
    },
    answer: 'The frame, or the context and every frame by name.',
    async handle(call) {
      const { type, compress_ids: compress, expand_abstract: expandAbstract } = call.input;
      const { schema } = (await openRequested(call)).view;
      if (type === undefined) return allFrames(schema, { compress, expandAbstract });
      try {
        return requireFrame(schema, type, { compress, expandAbstract });
      } catch (error) {
        throw withDetail(error, 'NOT_FOUND', { reason: 'type_not_found', type });
      }
    },
  }),
];
