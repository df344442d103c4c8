/**
 * Runs a mutation as the ruled user, and as admin on the copy. What it did to the copy tells the model
 * what was asked for. The model then says whether that is allowed, and what the real data must be.
 */
import { isDeepStrictEqual } from 'node:util';
import { leaksIn } from './answers.ts';
import { Classes } from './classes.ts';
import { restoreBranches } from './copy.ts';
import { kindOf } from './operations.ts';
import { checkQuery, draw, requireEqual } from './reads.ts';
import { ID } from './viewer.ts';
import { readDocuments } from './world.ts';
import {
  afterDeleting,
  changedPaths,
  grantsFor,
  isValid,
  judge,
  tidy,
  withHiddenParts,
} from './writing.ts';
import { WrittenValues } from './written-values.ts';

const OF_DOCUMENTS =
  /^Mutation\.((create|upsert|update|delete)(Many)?Class|_(insert|replace|delete)Documents|_patch)$/;
const WITH_DOCUMENTS = /^Mutation\.(_commit|_commitInfo|_requireVersion)$/;

export const nameInCommits = ({ kind, name = 'anonymous' }) =>
  kind === 'app' ? `app:${name}` : name;
export const codeOf = ([result]) => result?.errors?.[0].extensions?.code;

export async function checkWrite(trial) {
  const { proof, lens, schema, textDice } = trial;
  const root = schema.getMutationType();
  const kinds = Object.keys(root?.getFields() ?? {}).map((name) => kindOf('Mutation', name));
  if (!kinds.some((kind) => OF_DOCUMENTS.test(kind))) return checkQuery(trial);
  const pickFields = (operation) => {
    const pick = (pattern) =>
      operation.pickRoot(root, (kind) =>
        pattern.test(kind) ? (kind.endsWith('.updateClass') ? 3 : 1) : 0,
      );
    return [
      pick(OF_DOCUMENTS),
      textDice.chance(0.15) && pick(OF_DOCUMENTS),
      textDice.chance(0.25) && pick(WITH_DOCUMENTS),
    ].filter(Boolean);
  };
  const drawn = await draw(
    trial,
    schema,
    root,
    new WrittenValues(trial.valueDice, lens),
    pickFields,
  );
  proof.count('writes');
  judgeWrite(trial, drawn, await runOnBoth(trial, drawn));
}

/** Gives both answers and the documents that each left on the branch, and undoes both. */
export async function runOnBoth({ proof, lens }, { ruled, copied }, branch = lens.branch) {
  const { real, copies } = proof.stage;
  const { world, copy, path, viewer } = lens;
  const got = await real.call(path.ruled, ruled, viewer.user);
  const expected = await copies.call(path.copied, copied);
  const [after, copyAfter] = [await readAndUndo(world, branch), await readAndUndo(copy, branch)];
  return { got, expected, after, copyAfter };
}

export async function readAndUndo({ database, repository, heads }, branch) {
  const before = heads.get(branch);
  const head = await repository.refs.getHead(branch);
  const moved = head?.id !== before?.stored.id;
  const documents =
    moved && head ? await readDocuments(database.branch(branch)) : before?.documents;
  const keptClasses = head?.schema === before?.stored.schema;
  const classes =
    keptClasses || !head ? before?.classes : new Classes(await database.branch(branch).classes());
  await restoreBranches(repository, heads);
  return { moved, documents, classes, keptClasses };
}

/**
 * The real documents after a write that took the copy to `written`. Where the rules leave more than
 * one result open, `actual` chooses, and `doubts` has an entry: such a write may also be refused.
 */
function expectedAfter({ viewer, commit, scope }, writeScope, { written, actual, request }) {
  const { rights } = viewer;
  const { classes } = commit;
  const seen = viewer.stateOf(commit, scope);
  const deleted = [...seen.documents.keys()].filter((id) => !written.has(id));
  const [stored, documents, untouched] = [
    tidy(commit),
    afterDeleting(commit, deleted),
    afterDeleting(seen, deleted),
  ];
  const sight = rights.sight(scope, commit);
  const doubts = [];

  for (const [id, document] of written) {
    const [before, found] = [documents.get(id), actual.get(id)];
    const isChanged = !isDeepStrictEqual(untouched.get(id), document);
    if (before && !sight.has(id)) return { doubts };
    const grants = grantsFor(rights, writeScope, commit, id, document);
    const lifted = before
      ? withHiddenParts(classes, before, document, sight, (path) =>
          doubts.push(`${id} ${path} is hidden`),
        )
      : { ...document };

    // A field that the user cannot read may be written if a rule's `fields` names it.
    for (const { name } of before && found ? classes.fieldsOf(document['@type']) : []) {
      const paths = changedPaths(classes, lifted, found).filter(
        (path) => path.split('.')[0] === name,
      );
      const isBlind = (path) =>
        !sight.get(id)(path) &&
        grants.some(({ rule, opens }) => rule.fields && opens(path)) &&
        request.includes(path.split('.').at(-1));
      if (
        paths.length > 0 &&
        paths.every((path) => (path === name && paths.length > 1) || isBlind(path))
      )
        lifted[name] = found[name];
    }
    // What a rule sets in a new document may be left out of a replacement too, which then keeps it.
    const creating = rights
      .grants(writeScope, 'create', commit)
      .filter(({ covers }) => before && covers(document));
    for (const name of creating.flatMap(({ set }) => Object.keys(set))) {
      if (lifted[name] !== undefined || !isChanged) continue;
      doubts.push(`${id} ${name} is left out`);
      if (found?.[name] === before[name]) lifted[name] = before[name];
    }
    // Where rules force different values, any of them will do.
    const sets = grants.map(({ set }) => set);
    if (isChanged && sets.some((set) => !isDeepStrictEqual(set, sets[0])))
      doubts.push(`${id} has several sets`);
    const held = sets.filter((set) =>
      Object.entries(set).every(([name, value]) => found?.[name] === value),
    );
    documents.set(
      id,
      Object.assign(lifted, ...(held.length > 0 || !isChanged ? held : sets.slice(0, 1))),
    );
  }
  const after = { classes, documents: tidy({ classes, documents }) };
  for (const [id, shows] of rights.sight(scope, after)) {
    if (!stored.has(id) && !changedPaths(classes, undefined, written.get(id)).every(shows))
      doubts.push(`${id} is new, and hidden in part`);
  }
  return { ...after, doubts };
}

/**
 * The real classes may require what the copy's cannot, and hidden data may stand in the way too. Unique
 * values are looked up last, once a write is valid and allowed.
 */
function differsInExceptedViolations({ commit, viewer }, [{ errors }], [{ errors: copied }]) {
  const [got, expected] = [errors?.[0], copied[0]].map(
    (error) => error?.extensions.violations ?? [],
  );
  const isIn = (some) => (one) => some.some((other) => isDeepStrictEqual(one, other));
  const more = got.filter((one) => !isIn(expected)(one));
  const isExcepted = ({ documentId, path: [name] }) => {
    const type = documentId?.split('/').at(-2);
    const [real, open] = [commit.classes, viewer.classesFor(commit)].map(
      (classes) => classes.get(type) && classes.fieldOf(type, name),
    );
    return !documentId || (real && !real.family && open?.family === 'Optional');
  };
  const fewer = expected.filter((one) => !isIn(got)(one));
  return (
    got.length > 0 &&
    more.length + fewer.length > 0 &&
    more.every(isExcepted) &&
    fewer.every(({ code }) => code === 'unique_constraint_violation')
  );
}

/** That an id is taken is one of the promise's exceptions, and it is found before the copy's error. */
function isHiddenIdTaken({ commit, viewer, scope }, got) {
  if (codeOf(got) !== 'ALREADY_EXISTS') return false;
  const [id] = got[0].errors[0].message.match(ID) ?? [];
  return commit.documents.has(id) && !viewer.rights.sight(scope, commit).has(id);
}

/** The order of visible and hidden members within a List is not promised. */
function withHiddenLast(state, sight, stored) {
  const isHidden = (id) => stored.has(id) && !sight.has(id);
  const sort = (one) =>
    one.readers
      ? { ...one, readers: one.readers.toSorted((a, b) => isHidden(a) - isHidden(b)) }
      : one;
  return new Map(Array.from(tidy(state), ([id, one]) => [id, sort(one)]));
}

/** `right` is the one whose policies count: a proposal is judged as the write that committing it makes. */
export function judgeWrite(trial, drawn, { got, expected, after, copyAfter }, right = 'write') {
  const { proof, lens } = trial;
  const { viewer, commit, scope, branch } = lens;
  const { rights, user } = viewer;
  const fail = (reason, details?) =>
    trial.fail(reason, { ...drawn.ruled, got, expected, ...details });
  const requireSameAnswer = () => requireEqual(trial, drawn, [got, expected], nameInCommits(user));
  const code = codeOf(got);
  const isRefused = !got[0].data;

  const leaks = leaksIn(got[0].errors ?? [], drawn.ruled, viewer);
  if (leaks.length > 0) return fail('An error shows something hidden', { leaks });
  if (isRefused && after.moved) return fail('A refused write was stored');
  if (!expected[0].data) {
    proof.count('writes that fail on the copy too');
    return (
      code === 'FORBIDDEN' ||
      isHiddenIdTaken(lens, got) ||
      differsInExceptedViolations(lens, got, expected) ||
      requireSameAnswer()
    );
  }

  const isBeyondRules = !copyAfter.keptClasses || drawn.operation.given.raw_json === true;
  const wanted = isBeyondRules
    ? { doubts: [] }
    : expectedAfter(lens, rights.scope(right, branch), {
        written: tidy(copyAfter),
        actual: tidy(after),
        request: JSON.stringify(drawn.ruled.variables),
      });
  const isPossible = wanted.documents && isValid(wanted) && rights.has(right, branch);
  const verdict = isPossible
    ? judge(rights, branch, rights.scope(right, branch), commit, wanted)
    : 'refused';
  if (isRefused) {
    proof.count('writes that rules refuse');
    // Writing a document needs the right even where it changes nothing, which the copy does not tell.
    const [named] = got[0].errors[0].message.match(ID) ?? [];
    const isUnchanged =
      named && isDeepStrictEqual(wanted.documents?.get(named), tidy(commit).get(named));
    const isSure =
      verdict === 'allowed' && wanted.doubts.length === 0 && copyAfter.moved && !isUnchanged;
    return isSure && fail('An allowed write was refused', { note: got[0].errors[0].message });
  }
  if (verdict === 'refused') return fail('A forbidden write was allowed', { note: wanted.doubts });

  const sight = rights.sight(scope, commit);
  const [stored, modelled] = [after, wanted].map((state) =>
    withHiddenLast(state, sight, commit.documents),
  );
  const wrong = [...new Set([...stored.keys(), ...modelled.keys()])].find(
    (id) => !isDeepStrictEqual(stored.get(id), modelled.get(id)),
  );
  if (wrong)
    return fail('A write left other data than the model', {
      note: wanted.doubts,
      stored: stored.get(wrong),
      modelled: modelled.get(wrong),
      before: commit.documents.get(wrong),
    });
  if (!after.keptClasses || !after.documents.has('loose/one'))
    return fail('A write reached beyond the classes');
  proof.count('writes that succeed');

  // A write may bring other documents into view, or take them out of it, which it does not in the copy.
  const seen = tidy({ ...copyAfter, documents: rights.filter(scope, after) });
  if (isDeepStrictEqual(seen, tidy(copyAfter))) requireSameAnswer();
  else proof.count('writes that succeed, and change the view in other ways than on the copy');
}
