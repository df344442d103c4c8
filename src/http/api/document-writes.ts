/** Writing documents and definitions. Each request is one commit. */
import { DetailedError } from '../../common/detailed-error.ts';
import { VarveError } from '../../common/errors.ts';
import { requireParsable } from '../../common/footprint.ts';
import { parseJsonSequence } from '../../json/parse.ts';
import type { Json } from '../../json/value.ts';
import { commitTo } from '../../service/commit-to.ts';
import { deleteDefinitions, storeDefinitions } from '../../service/documents/definitions.ts';
import { inputsOf } from '../../service/documents/triples.ts';
import {
  deleteDocuments,
  storeDocuments,
  type StoreRequest,
} from '../../service/documents/write.ts';
import { decodeText, FORMATS, JsonSplitter } from '../../service/file-formats.ts';
import type { Transaction } from '../../service/transaction.ts';
import { asInvalidJson, readBytes, readJson } from './body.ts';
import { withUpload, type Upload } from './upload.ts';
import { DATA_VERSION, requestedVersion } from './data-version.ts';
import { GRAPH_TYPE } from './document-reads.ts';
import { endpoint, type Call } from './endpoint.ts';
import { sentFormat } from './negotiation.ts';
import { badParameter, flag, nonEmpty, required, text } from './parameters.ts';
import { pathOf } from './paths.ts';
import { inBatches, listReply, Reply } from './reply.ts';

const WRITING = {
  author: required(nonEmpty("The commit's author.")),
  message: required(nonEmpty("The commit's message.")),
  graph_type: GRAPH_TYPE,
  require_migration: flag('Refuses a schema change for which no migration can be inferred.'),
  allow_destructive_migration: flag('Deletes the documents of a class that is removed.'),
};

const STORING = {
  ...WRITING,
  raw_json: flag('Stores each object as it is, with no class.'),
  merge_repeats: flag('Joins inputs of one id, as long as they agree.'),
  format: text('The format of the body. Beats `Content-Type`.'),
  type: text('The class of the rows of a table, or of JSON Lines.'),
};

const DOCUMENTS = {
  description: 'In JSON: documents and lists of documents, one after another.',
  mediaTypes: FORMATS.map(({ mediaTypes }) => mediaTypes[0]!),
};

/** Checks all that can be checked before the body is taken. Returns how to make the commit. */
async function prepareWrite(call: Call<typeof WRITING>) {
  const { author, message, graph_type: graphType } = call.input;
  const ifVersion = requestedVersion(call.request);
  const path = pathOf(call);
  if (path.kind !== 'branch') {
    throw new DetailedError('READ_ONLY', 'Only a branch can be written to', {
      reason: 'document_access_impossible',
      resourcePath: call.segments.join('/'),
      graphType,
      accessType: 'write',
    });
  }
  const database = await call.session.database(path.database);
  database.authorize(graphType === 'schema' ? 'writeSchema' : 'writeDocuments', path.branch);
  const request = {
    branch: path.branch,
    author,
    message,
    ifVersion,
    schema: graphType === 'schema',
  };
  return <Result>(work: (transaction: Transaction) => Promise<Result>, isLarge = false) =>
    commitTo(
      database,
      { ...request, once: isLarge, yields: isLarge ? 'atOnce' : 'whenLong' },
      work,
    );
}

const policyOf = ({ input }: Call<typeof WRITING>) => ({
  requireMigration: input.require_migration,
  allowDestructive: input.allow_destructive_migration,
});

async function store(call: Call<typeof STORING>, { mode, fullReplace, echoIds }: StoreRequest) {
  const { request, input, budget } = call;
  const reading = { contextHosts: call.settings.contextHosts, budget };
  const commit = await prepareWrite(call);
  const format = sentFormat(request, input.format);
  const isJson = format.name === 'json' || format.name === 'jsonl';

  if (input.graph_type === 'schema') {
    if (input.raw_json) {
      const reason = 'raw_json_in_schema';
      throw new DetailedError('BAD_INPUT', 'The schema cannot hold raw JSON', { reason });
    }
    const bytes = await readBytes(request, budget);
    requireBody(bytes.length === 0);
    if (isJson) requireParsable(bytes.toString());
    const definitions = await format.readDefinitions([bytes], reading).catch((error) => {
      throw isJson ? asInvalidJson(error) : error;
    });
    const { result, version } = await commit((transaction) =>
      storeDefinitions(transaction, definitions, { ...policyOf(call), mode, fullReplace }),
    );
    return listReply([result]).withHeader(DATA_VERSION, version);
  }

  const { result: ids, version } = await withUpload(call, (upload) => {
    requireBody(upload.isEmpty);
    return commit(async (transaction) => {
      const plainTriples = !isJson && (await transaction.takesPlainTriples());
      const options = { ...reading, plainTriples, schema: transaction.schema, type: input.type };
      // An export in JSON Lines marks schemaless documents, and only that format's reader removes the mark.
      const isPlain = format.name === 'json' || (isJson && input.raw_json);
      const inputs = upload.limited(
        isPlain ? jsonInputs(upload) : inputsOf(format.readDocuments(upload.chunks(), options)),
        () => format.skimDocuments?.(upload.chunks(), options),
      );
      return storeDocuments(transaction, inputs, {
        ...{ mode, fullReplace, mergeRepeats: input.merge_repeats },
        ...{ rawJson: isJson && input.raw_json, echoIds },
      });
    }, upload.isLarge);
  });
  return listReply(inBatches(ids.length, (position) => ids.at(position))).withHeader(
    DATA_VERSION,
    version,
  );
}

/** An empty body is refused, because with `full_replace` a lost body would delete everything. */
function requireBody(isEmpty: boolean): void {
  if (isEmpty) throw new VarveError('BAD_INPUT', 'The request has no body');
}

async function* jsonInputs(upload: Upload): AsyncGenerator<Json> {
  const splitter = new JsonSplitter();
  try {
    for await (const piece of decodeText(upload.chunks())) {
      for (const { value } of splitter.push(piece)) yield value;
    }
    splitter.end();
  } catch (error) {
    throw asInvalidJson(error);
  }
}

async function readIds({ request, budget }: Call): Promise<string[] | undefined> {
  const parse = (written: string) => parseJsonSequence(written).flat();
  const ids = (await readJson(request, budget, parse)) as Json[] | undefined;
  const stranger = ids?.find((id) => typeof id !== 'string');
  if (stranger !== undefined) throw badParameter('id', 'non-empty string', stranger);
  return ids as string[] | undefined;
}

export const DOCUMENT_WRITES = [
  endpoint({
    method: 'POST',
    path: '/api/document/*',
    operation: 'InsertDocument',
    summary: 'Insert documents or definitions',
    input: {
      ...STORING,
      full_replace: flag('Empties the graph first. A schema must then have a context.'),
      overwrite: flag('Replaces a document whose id exists.'),
    },
    content: DOCUMENTS,
    answer: 'The ids, in the order of the input.',
    handle: (call) =>
      store(call, {
        mode: call.input.overwrite ? 'upsert' : 'insert',
        fullReplace: call.input.full_replace,
      }),
  }),
  endpoint({
    method: 'PUT',
    path: '/api/document/*',
    operation: 'ReplaceDocument',
    summary: 'Replace documents or definitions',
    input: { ...STORING, create: flag('Inserts one that does not exist.') },
    content: DOCUMENTS,
    answer: 'The ids, in the order of the input.',
    handle: (call) =>
      store(call, { mode: call.input.create ? 'upsert' : 'replace', echoIds: true }),
  }),
  endpoint({
    method: 'DELETE',
    path: '/api/document/*',
    operation: 'DeleteDocument',
    summary: 'Delete documents or definitions',
    input: {
      ...WRITING,
      nuke: flag('Deletes everything in the graph.'),
      id: text('One document, which must exist.'),
      type: text('A class, with its descendants.'),
    },
    content: {
      description: 'Without `nuke`, `id` and `type`: ids and lists of ids, one after another.',
      mediaTypes: ['application/json'],
    },
    answer: { 204: 'Empty.' },
    async handle(call) {
      const { nuke: everything, id, type, graph_type: graphType } = call.input;
      // An empty parameter does no harm if another one beats it.
      if (!everything && (id ?? type) === '')
        throw badParameter(id === '' ? 'id' : 'type', 'non-empty string', '');
      const commit = await prepareWrite(call);
      const isNamed = everything || id !== undefined || type !== undefined;
      const targets = { everything, id, type, ids: isNamed ? undefined : await readIds(call) };
      const { version } = await commit((transaction) =>
        graphType === 'schema'
          ? deleteDefinitions(transaction, targets, policyOf(call))
          : deleteDocuments(transaction, targets),
      );
      return new Reply().withStatus(204).withHeader(DATA_VERSION, version);
    },
  }),
];
