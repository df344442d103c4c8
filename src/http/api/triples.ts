/** A whole graph as Turtle. */
import { DetailedError } from '../../common/detailed-error.ts';
import { commitTo } from '../../service/commit-to.ts';
import { everyDocument } from '../../service/documents/read.ts';
import { writeTriples } from '../../service/documents/triples.ts';
import { requireFormat } from '../../service/file-formats.ts';
import { JSON_TYPE } from '../answers.ts';
import type { Target } from '../router.ts';
import { DATA_VERSION, requestedVersion } from './data-version.ts';
import { openRequested } from './document-reads.ts';
import { endpoint, type Call } from './endpoint.ts';
import { acceptedFormat, contentTypeOf } from './negotiation.ts';
import { commitInfo, oneOf, required, verbatim, withDefault } from './parameters.ts';
import { branchPathOf } from './paths.ts';
import { jsonReply, Reply, success } from './reply.ts';

const TURTLE = requireFormat('turtle');

const WRITING = {
  turtle: required(verbatim('The triples.')),
  commit_info: required(commitInfo),
};

/** The JavaScript client adds `/main`, and the Python one may write `GraphType.INSTANCE`. */
function splitGraph({ segments }: Target) {
  const end = segments.at(-1) === 'main' ? -2 : -1;
  const graph = segments
    .at(end)
    ?.toLowerCase()
    .replace(/^graphtype\./, '');
  if (graph === 'instance' || graph === 'schema') {
    return { graph, segments: segments.slice(0, end) } as const;
  }
  const message = 'The path must end in /instance or /schema';
  throw new DetailedError('BAD_INPUT', message, { reason: 'bad_path' });
}

async function* asJsonString(pieces: AsyncIterable<string>) {
  yield '"';
  for await (const piece of pieces) yield JSON.stringify(piece).slice(1, -1);
  yield '"';
}

async function write(call: Call<typeof WRITING>, replace: boolean, answer: string) {
  const { graph, segments } = splitGraph(call);
  const { database: name, branch } = branchPathOf({ segments });
  const { turtle, commit_info: signed } = call.input;
  const ifVersion = requestedVersion(call.request);
  const request = { ...signed, branch, ifVersion, schema: graph === 'schema' };
  const { version } = await commitTo(await call.session.database(name), request, (transaction) =>
    writeTriples(transaction, TURTLE, [turtle], { graph, replace, budget: call.budget }),
  );
  return jsonReply(success(answer)).withHeader(DATA_VERSION, version);
}

export const TRIPLES = [
  endpoint({
    method: 'GET',
    path: '/api/triples/*',
    operation: 'Triples',
    timeLimit: 'bulkTimeMs',
    summary: 'Read a graph as Turtle. The path ends in `/instance` or `/schema`',
    input: { format: withDefault(oneOf('The only one there is.', ['turtle']), 'turtle') },
    answer: 'Turtle as a JSON string, or as it is if `Accept` names `text/turtle`.',
    async handle(call) {
      const { graph, segments } = splitGraph(call);
      const { view, version } = await openRequested({ ...call, segments });
      const { schema } = view;
      const pieces =
        graph === 'schema'
          ? TURTLE.writeDefinitions(schema)
          : TURTLE.writeDocuments(everyDocument(view), { schema });
      call.response.appendHeader('Vary', 'Accept');
      const reply =
        acceptedFormat(call.request) === TURTLE
          ? new Reply(pieces, contentTypeOf(TURTLE))
          : new Reply(asJsonString(pieces as AsyncIterable<string>), JSON_TYPE);
      return reply.withHeader(DATA_VERSION, version);
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/triples/*',
    operation: 'Triples',
    summary: 'Replace a graph by these triples',
    input: WRITING,
    answer: '`api:TriplesUpdateResponse`.',
    handle: (call) => write(call, true, 'TriplesUpdateResponse'),
  }),
  endpoint({
    method: 'PUT',
    path: '/api/triples/*',
    operation: 'Triples',
    summary: 'Add triples to a graph',
    input: WRITING,
    answer: '`api:TriplesInsertResponse`.',
    handle: (call) => write(call, false, 'TriplesInsertResponse'),
  }),
];
