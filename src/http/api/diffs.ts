/** Diffs and patches: of any JSON, and of stored documents. */
import { DetailedError } from '../../common/detailed-error.ts';
import { diffJson } from '../../json/diff.ts';
import { applyPatch } from '../../json/patch.ts';
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import { idIri } from '../../model/stored-iri.ts';
import { commitTo } from '../../service/commit-to.ts';
import { requireStatePath, resolveRef } from '../../service/resources.ts';
import {
  diffDocument,
  diffStates,
  diffToInput,
  resolveComparedId,
} from '../../service/version-diff.ts';
import { DATA_VERSION, requestedVersion } from './data-version.ts';
import { endpoint, type Call } from './endpoint.ts';
import { PAGE, pageOf } from './history.ts';
import {
  alias,
  badParameter,
  flag,
  json,
  missingParameters,
  nonEmpty,
  object,
  required,
  text,
} from './parameters.ts';
import { branchPathOf, pathOf } from './paths.ts';
import { jsonReply, listReply, success } from './reply.ts';

const OF_VALUES = {
  before: json('Any JSON.'),
  after: json('Any JSON; or, with `before_data_version` and `document_id`, a document.'),
  keep: object('Fields that must not differ, and are copied into the patch.'),
  copy_value: flag('Lists the elements that `CopyList` and `KeepList` pass over.'),
};

const OF_VERSIONS = {
  ...OF_VALUES,
  before_data_version: text('A ref.'),
  after_data_version: text('A ref.'),
  document_id: alias(text('Only this document.'), 'id'),
  follow_migrations: flag('Leaves out what migrations alone did between the two refs.'),
  ...PAGE,
};

const FORMS = [
  ['before', 'after'],
  ['before_data_version', 'after_data_version', 'document_id'],
  ['before_data_version', 'after_data_version'],
  ['before_data_version', 'after', 'document_id'],
];

const PATCH = required(json('The patch.'));
const MATCH_FINAL_STATE = 'Lets a change pass that has been made already.';

function noForm(forms: readonly string[][]): DetailedError {
  const message = `A diff needs ${forms.map((names) => names.join(' and ')).join(', or ')}`;
  const detail = { reason: 'required_fields_choice_missing', expected: FORMS };
  return new DetailedError('BAD_INPUT', message, detail);
}

function diffValues({ input }: Call<typeof OF_VALUES>): Json {
  const { before, after, keep, copy_value: copyValue } = input;
  if (before !== undefined && after !== undefined) {
    return diffJson(before, after, { keep, copyValue, wire: true });
  }
  throw noForm(FORMS.slice(0, 1));
}

async function diffVersions(call: Call<typeof OF_VERSIONS>) {
  const { before, after, before_data_version: from, after_data_version: to } = call.input;
  const { document_id: documentId, keep, copy_value: copyValue } = call.input;
  // The Python client sends two values to the path of a database that need not exist.
  if (before !== undefined && after !== undefined) return diffValues(call);
  const isToInput = after !== undefined && documentId !== undefined;
  if (from === undefined || (to === undefined && !isToInput)) throw noForm(FORMS);

  const database = await call.session.database(requireStatePath(pathOf(call)).database);
  const viewAt = async (ref: string) => (await resolveRef(database, ref)).view;
  const [stored, options] = [await viewAt(from), { keep, copyValue }];
  const end = to === undefined ? stored : await viewAt(to);
  const start = call.input.follow_migrations ? await database.migratedLike(stored, end) : stored;
  if (documentId === undefined) {
    return listReply(diffStates(start, end, { ...options, ...pageOf(call.input) }));
  }
  const id = await resolveComparedId(start, end, documentId);
  if (to !== undefined) return diffDocument(start, end, id, options);
  if (isJsonObject(after)) return diffToInput(start, id, after, options);
  throw badParameter('after', 'object', after!);
}

export const DIFFS = [
  endpoint({
    method: 'POST',
    path: '/api/diff',
    operation: 'Diff',
    timeLimit: 'apiTimeMs',
    summary: 'Compare two JSON values',
    input: OF_VALUES,
    answer: 'The patch.',
    handle: diffValues,
  }),
  endpoint({
    method: 'POST',
    path: '/api/diff/*',
    operation: 'Diff',
    timeLimit: 'apiTimeMs',
    summary: 'Compare the documents of two refs, or a stored document with a given one',
    input: OF_VERSIONS,
    answer: "A list of patches; with `document_id`, that document's patch.",
    handle: diffVersions,
  }),
  endpoint({
    method: 'POST',
    path: '/api/patch',
    operation: 'Patch',
    summary: 'Patch a JSON value',
    input: {
      before: required(json('Any JSON.')),
      patch: PATCH,
      match_final_state: flag(MATCH_FINAL_STATE),
    },
    answer: { 200: 'The patched value.', 409: 'The parts of the patch that do not fit.' },
    handle({ input: { before, patch, match_final_state: matchFinalState } }) {
      const result = applyPatch(before, patch, { matchFinalState, wire: true });
      return result.ok ? result.value : jsonReply(result.conflict).withStatus(409);
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/patch/*',
    operation: 'Patch',
    summary: 'Patch stored documents, in one commit',
    input: {
      patch: { ...PATCH, description: 'One patch or a list, each with the `@id` of its document.' },
      author: nonEmpty("The commit's author. Needed, as is `message`, unless `before` is given."),
      message: nonEmpty("The commit's message."),
      before: object('A document whose `@id` serves for a patch that has none.'),
      match_final_state: flag(MATCH_FINAL_STATE, true),
    },
    answer: 'The IRIs of the documents; with `before` and no `author`, `api:PatchResponse`.',
    async handle(call) {
      const { patch, author, before, match_final_state: matchFinalState } = call.input;
      const { database, branch } = branchPathOf(call);
      const isBrief = before !== undefined && author === undefined;
      const { message = isBrief ? 'Patch a document' : undefined } = call.input;
      if (!isBrief && !author) throw missingParameters(['author']);
      if (!message) throw missingParameters(['message']);
      const id = before?.['@id'];
      const patches = isJsonArray(patch)
        ? patch
        : [id !== undefined && isJsonObject(patch) ? { '@id': id, ...patch } : patch];
      const request = { branch, author, message, ifVersion: requestedVersion(call.request) };
      const { result, version } = await commitTo(
        await call.session.database(database),
        request,
        (transaction) => transaction.patch(patches, { matchFinalState }),
      );
      const answer = isBrief ? success('PatchResponse') : result.map(idIri);
      return jsonReply(answer).withHeader(DATA_VERSION, version);
    },
  }),
];
