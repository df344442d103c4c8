/** Brings answers into a form in which only the promise's exceptions no longer differ. */
import { MARK, withoutInnerIds } from './documents.ts';
import { ID, markOfTime } from './viewer.ts';

const NODE_ID = /@([\w-]{20,})/g;
const PROPOSAL_ID = /\b[\da-f]{20}\b/g;
const TIME = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;
/** Whoever reads a document may know when it was written, also without `history`. */
const STAMP = /"_(created|updated)At_\d+":"[^"]*"/g;
const HASH = /\b[\da-f]{40,}\b/g;

const VERSIONS = /^(_version|version|baseVersion)$/;
const TIMES = /^(_?time(stamp)?|_datetime|_createdAt|_updatedAt|submittedAt)$/;
const NAMES = /^(author|user|submitter|committer|approvers|_createdBy|_updatedBy)$/;

export const withPlainNodeIds = (text) =>
  text.replace(
    NODE_ID,
    (_, code) => `@${Buffer.from(code, 'base64url').toString().replace('\n', ' ')}`,
  );

/** Calls `visit` with each field of an operation that an answer has, and takes what it returns. */
export function mapFields(value, operation, visit) {
  if (Array.isArray(value)) return value.map((one) => mapFields(one, operation, visit));
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([alias, inner]) => {
    const field = operation.fields.get(alias);
    return [alias, field ? visit(field, mapFields(inner, operation, visit)) : inner];
  });
  return Object.fromEntries(entries);
}

/** A proposed document is given as it was written to its submitter, and as it would be stored to others. */
function inOneSpelling(document) {
  const spell = (key, value) => {
    if (!Array.isArray(value)) return value;
    return value.length > 0 ? (key === 'readers' ? value : value.toSorted()) : undefined;
  };
  return JSON.parse(JSON.stringify(withoutInnerIds(document), spell));
}

/** Violations come in no set order, and the message quotes the first few. */
function printError({ message, path, extensions }) {
  const violations = extensions?.violations?.map((one) => JSON.stringify(one)).sort();
  const text =
    violations?.length > 1 ? '' : message.replace(/version \d+, but .*/, 'another version');
  return JSON.stringify([text, path, { ...extensions, violations }]);
}

/**
 * `isCommit` knows the ids of commits; any other hash must be equal. In the answer to a mutation,
 * `writer` is the name under which its commit is made, at a time of its own.
 */
export function comparable(results, operation, { isCommit, writer }) {
  const blank = ({ name }, value) => {
    if (value !== null && (VERSIONS.test(name) || (writer && TIMES.test(name)))) return 'any';
    // Each server has an address and a key of its own.
    if (name === 'url') return /file_\w+/.exec(value)[0];
    if (name === 'newValue' && value) return inOneSpelling(value);
    if (writer && name === 'detail' && value) return value.replace(writer, 'admin');
    const rename = (one) => (writer && NAMES.test(name) && one === writer ? 'admin' : one);
    return Array.isArray(value) ? value.map(rename) : rename(value);
  };
  const plain = results.map(({ data, errors, extensions }) => ({
    data: mapFields(data, operation, blank),
    errors: errors?.map(printError).sort(),
    extensions,
  }));
  const text = withPlainNodeIds(JSON.stringify(plain)).replace(PROPOSAL_ID, 'a proposal');
  return JSON.parse(text.replace(HASH, (hash) => (isCommit(hash) ? 'a commit' : hash)));
}

/** The marks and ids in an answer that the user neither sent nor may see anywhere. */
export function leaksIn(results, request, viewer) {
  const times = Array.from(viewer.world.commits.values(), ({ stored }) =>
    markOfTime(stored.time / 1000),
  );
  const markOfCommit = (text) => times.find((time) => time === markOfTime(Date.parse(text))) ?? '';
  const [text, sent] = [results, request].map((one) =>
    withPlainNodeIds(JSON.stringify(one)).replace(STAMP, '').replace(TIME, markOfCommit),
  );
  const found = new Set([...(text.match(MARK) ?? []), ...(text.match(ID) ?? [])]);
  return [...found].filter(
    (one) =>
      !viewer.known.has(one) &&
      !sent.includes(one) &&
      !sent.includes(`"${one.replace('Author/', '')}"`),
  );
}

/** Whether an answer holds something other than nulls, zeros, empty lists and names of types. */
export function hasContent(value) {
  if (typeof value !== 'object') return Boolean(value);
  return Object.entries(value ?? {}).some(
    ([key, inner]) => key !== '__typename' && hasContent(inner),
  );
}
