/** Branches, merges, rebases, cherry-picks and reverts by a ruled user. */
import { isDeepStrictEqual } from 'node:util';
import { leaksIn } from './answers.ts';
import { membersOf } from './classes.ts';
import { checkQuery, draw, requireEqual } from './reads.ts';
import { Pair, sideOf } from './values.ts';
import { keyOf, markOfTime } from './viewer.ts';
import { chainOf } from './world.ts';
import { codeOf, nameInCommits, readAndUndo, runOnBoth } from './writes.ts';
import { afterDeleting, judge, tidy, withHiddenParts } from './writing.ts';
import { WrittenValues } from './written-values.ts';

/** One of these mutations that the user's schema has. */
export function pickMutation({ schema, textDice, proof }, ...names) {
  const fields = schema.getMutationType()?.getFields() ?? {};
  return textDice.weighted(
    names.flatMap((name) => fields[name] ?? []),
    ({ name }) => (proof.lacks(`Mutation.${name}`) ? 5 : 1),
  );
}

export const drawMutation = (trial, field, values) =>
  draw(trial, trial.schema, trial.schema.getMutationType(), values, () => [field]);

export async function checkBranching(trial) {
  const field = pickMutation(trial, '_createBranch', '_deleteBranch');
  if (!field) return checkQuery(trial);
  const { proof, lens, valueDice } = trial;
  const { world, viewer } = lens;
  const { rights } = viewer;
  const isCreation = field.name === '_createBranch';
  const names = ['acme/new', 'bolt/new', 'ann/new', 'bob/new', 'new/draft', ...world.heads.keys()];
  const name = valueDice.pick(
    isCreation || valueDice.chance(0.2) ? names : [...world.heads.keys()],
  );
  const isAlike = ['read', 'history'].every(
    (right) => keyOf(rights.scope(right, name)) === keyOf(lens.scope),
  );
  const values = new WrittenValues(valueDice, {
    ...lens,
    hasPast: lens.hasPast && isAlike,
    isWhole: lens.isWhole && isAlike,
  });
  let from = lens.branch;
  Object.assign(values.draws, {
    name: () => name,
    from: () => (from = valueDice.pick([...world.heads.keys()])),
  });
  const drawn = await drawMutation(trial, field, values);
  const { got, expected, after } = await runOnBoth(trial, drawn, name);
  const fail = (reason) => trial.fail(reason, { ...drawn.ruled, got, expected });
  proof.count('branches created or deleted');

  const hasRight = isCreation
    ? rights.has('create', name) && rights.has('read', from)
    : rights.has('delete', name);
  const isPossible = isCreation ? !world.heads.has(name) : world.heads.has(name) && name !== 'main';
  if (after.moved !== (hasRight && isPossible))
    return fail(
      after.moved
        ? 'A forbidden change of a branch was allowed'
        : 'An allowed change of a branch was refused',
    );
  if (hasRight) return requireEqual(trial, drawn, [got, expected], nameInCommits(viewer.user));
  if (got[0].data) fail('A refused change of a branch has an answer');
}

/** Draws resolutions for conflicts that the copy has, and now and then for those of the full data. */
export class MergeValues extends WrittenValues {
  conflicts = [];

  constructor(dice, lens, source) {
    super(dice, lens);
    const [from, into] = [() => source, () => lens.branch];
    Object.assign(this.draws, { from, onto: from, commit: from, into, documentId: () => '' });
  }

  async findConflicts(find) {
    const { world, copy } = this.lens;
    const [side, database] = this.dice.chance(0.8)
      ? ['copied', copy.database]
      : ['ruled', world.database];
    this.conflicts =
      (await find(database.branch(this.lens.branch), side).catch(() => ({}))).conflicts ?? [];
  }

  shareOf(parent, field, name) {
    return name === 'resolutions' && this.conflicts.length === 0
      ? 0.02
      : super.shareOf(parent, field, name);
  }

  finish(object, place, type) {
    if (place.holder !== 'VarveResolution.') return super.finish(object, place, type);
    const { documentId, path, ours, theirs } = this.dice.pick(this.conflicts) ?? {
      documentId: this.shortId('Content'),
      path: ['title'],
    };
    const choice =
      'value' in object
        ? {
            value:
              typeof ours === 'string' && path[0] === 'title'
                ? this.writer.mark()
                : (theirs ?? null),
          }
        : { take: this.dice.pick(['OURS', 'THEIRS']) };
    return { documentId, ...(('path' in object || 'value' in object) && { path }), ...choice };
  }
}

const pathsOf = (classes, type) =>
  classes
    .fieldsOf(type)
    .flatMap(({ name, kind, range }) => [
      name,
      ...(kind === 'subdocument' ? pathsOf(classes, range).map((path) => `${name}.${path}`) : []),
    ]);

/**
 * Whether a document is in view in one of these states and hidden in another, wholly or in part. The
 * copy takes that for a deletion, and merges it as one, but the real data must not lose it.
 */
export function hasShiftingSight({ viewer, scope }, states) {
  const shown = new Map();
  return states.some((state) => {
    const sight = viewer.rights.sight(scope, state);
    return [...tidy(state)].some(([id, { '@type': type }]) => {
      const paths = sight.has(id) && pathsOf(state.classes, type).filter(sight.get(id)).join();
      return shown.getOrInsert(id, paths) !== paths;
    });
  });
}

/** The commits that `head` leads to and `other` does not. */
function commitsOnlyIn(head, other) {
  const ancestors = (commit) => {
    const found = new Set([commit]);
    for (const one of found) for (const parent of one.parents) found.add(parent);
    return found;
  };
  return [...ancestors(head).difference(ancestors(other))];
}

/** The states that a merge of two commits may read. */
export function divergenceOf(a, b) {
  const own = [...commitsOnlyIn(a, b), ...commitsOnlyIn(b, a)];
  return [...new Set([a, b, ...own, ...own.flatMap(({ parents }) => parents)])];
}

/**
 * Whether the copy can make the merge of a branch. It cannot if other policies count there, or if one
 * side is ahead by hidden commits alone: the real merge has work to do then, and the copy's has none.
 */
export function copyCanMerge({ viewer, world, copy, commit, scope }, from) {
  const source = world.heads.get(from);
  const isAheadUnseen = (own) => own.length > 0 && !own.some((one) => copy.has(one));
  const sides = [commitsOnlyIn(commit, source), commitsOnlyIn(source, commit)];
  return (
    keyOf(viewer.rights.scope('read', from)) === keyOf(scope) &&
    !copy.lacksMerge &&
    !sides.some(isAheadUnseen)
  );
}

/**
 * Whether all that differs between two whole states is in view in the first, or is named in the `fields`
 * of an update rule of these policies.
 */
export function keepsHiddenParts({ viewer, scope, commit }, after, writeScope = []) {
  const sight = viewer.rights.sight(scope, commit);
  const naming = viewer.rights
    .grants(writeScope, 'update', commit)
    .filter(({ rule }) => rule.fields);
  for (const [id, shows] of sight) {
    const own = naming.filter(({ covers }) => covers(commit.documents.get(id)));
    sight.set(id, (path) => shows(path) || own.some(({ opens }) => opens(path)));
  }
  const now = tidy(after);
  const later = viewer.rights.sight(scope, after);
  if (now.keys().some((id) => !commit.documents.has(id) && !later.has(id))) return false;
  const old = afterDeleting(
    commit,
    [...commit.documents.keys()].filter((id) => sight.has(id) && !now.has(id)),
  );
  // A link to a new document is not a hidden one.
  for (const id of now.keys()) if (!old.has(id)) sight.set(id, () => true);
  const hiddenPart = (document) =>
    withHiddenParts(
      commit.classes,
      document,
      skeletonOf(commit.classes, document),
      sight,
      () => {},
    );
  return [...old].every(([id, document]) =>
    sight.has(id)
      ? isDeepStrictEqual(
          ...[document, now.get(id)].map((one) => withoutEmpty(commit.classes, hiddenPart(one))),
        )
      : isDeepStrictEqual(document, now.get(id)),
  );
}

/** A document with nothing but the keys of its subdocuments. */
function skeletonOf(classes, document) {
  const holders = classes.fieldsOf(document['@type']).filter(({ kind }) => kind === 'subdocument');
  const keyed = (one) => ({
    '@type': one['@type'],
    [classes.keyOf(one['@type'])]: one[classes.keyOf(one['@type'])],
  });
  const inner = holders.map(({ name }) => [
    name,
    Array.isArray(document[name])
      ? document[name].map(keyed)
      : document[name] && keyed(document[name]),
  ]);
  return { '@id': document['@id'], '@type': document['@type'], ...Object.fromEntries(inner) };
}

const withoutEmpty = (classes, document) =>
  classes
    .fieldsOf(document['@type'])
    .map((field) =>
      membersOf(document[field.name], field).filter(
        (one) => field.kind !== 'subdocument' || Object.keys(one).length > 2,
      ),
    );

const LIBRARY_CALLS = {
  _merge: 'merge',
  _rebase: 'rebase',
  _cherryPick: 'cherryPick',
  _revert: 'revert',
};

export async function checkMerge(trial) {
  const { proof, lens, valueDice } = trial;
  const { world, viewer, copy, branch, commit, scope } = lens;
  const { rights, user } = viewer;
  const field = pickMutation(
    trial,
    '_merge',
    '_merge',
    '_merge',
    '_merge',
    '_rebase',
    '_cherryPick',
    '_revert',
  );
  const isPick = field?.name === '_cherryPick' || field?.name === '_revert';
  const name = valueDice.pick(viewer.branches.filter((one) => one !== branch));
  const picked =
    name &&
    valueDice.pick(
      chainOf(world.heads.get(field?.name === '_revert' ? branch : name))
        .slice(0, 4)
        .filter((one) => copy.has(one)),
    );
  if (!field || !name || (isPick && !picked)) return checkQuery(trial);

  const source = isPick ? picked : world.heads.get(name);
  const ref = isPick
    ? new Pair(source.id, copy.commits.get(source.id).stored.id)
    : new Pair(name, name);
  const values = new MergeValues(valueDice, lens, ref);
  const dryRun = (one, side) => one[LIBRARY_CALLS[field.name]](ref[side], { dryRun: true });
  await values.findConflicts(dryRun);
  const drawn = await drawMutation(trial, field, values);
  const { got, expected, after, copyAfter } = await runOnBoth(trial, drawn);
  const fail = (reason, details?) =>
    trial.fail(reason, { ...drawn.ruled, got, expected, ...details });
  const code = codeOf(got);
  proof.count('merges');

  // What admin's merge of all the data gives, unless it has conflicts.
  const target = world.database.branch(branch);
  const asAdmin = (options?) => target[LIBRARY_CALLS[field.name]](ref.ruled, options);
  const plain = await asAdmin();
  const full = await readAndUndo(world, branch);
  const origin = isPick ? viewer.pastScopeOf(source) : rights.scope('read', name);
  const isCatchingUp = !isPick && rights.has('create', branch);
  const verdictOf = (state) => {
    if (!rights.has('write', branch) || origin.length === 0) return 'refused';
    if (isCatchingUp) return 'allowed';
    return state.keptClasses
      ? judge(rights, branch, rights.scope('write', branch), commit, state)
      : 'refused';
  };
  const isSimple =
    field.name !== '_rebase' && (drawn.operation.given.strategy ?? 'MERGE') === 'MERGE';
  const isClean = isSimple && plain.status === 'MERGED';

  const nowSeen = [after, ...(isClean ? [full] : [])].flatMap((state) => [
    ...rights.filter(scope, state).values(),
  ]);
  // After a rebase or a fast-forward, the source's commits are in the history of the target.
  const joined = !isSimple && rights.has('history', branch) ? chainOf(source) : [];
  const past = joined.map((one) => [
    one.stored,
    markOfTime(one.stored.time / 1000),
    ...rights.filter(scope, one).values(),
  ]);
  const leaks = leaksIn(got, [drawn.ruled, nowSeen, past], viewer);
  if (leaks.length > 0) return fail('A merge shows something hidden', { leaks });
  if (after.moved) {
    proof.count('merges that move a branch');
    if (verdictOf(after) === 'refused') return fail('A forbidden merge was allowed');
    if (!isCatchingUp && !keepsHiddenParts(lens, after, rights.scope('write', branch)))
      return fail('A merge changed something hidden');
    if (isClean && !isDeepStrictEqual(after.documents, full.documents))
      return fail("A merge left other data than admin's");
  }
  const isComparable = isPick ? keyOf(origin) === keyOf(scope) : copyCanMerge(lens, name);
  const states = isPick ? [commit, source, ...source.parents] : divergenceOf(commit, source);
  if (code === 'FORBIDDEN' || origin.length === 0) {
    proof.count('merges that rules refuse');
    const isSure =
      isClean &&
      isComparable &&
      verdictOf(full) === 'allowed' &&
      (isCatchingUp ||
        (keepsHiddenParts(lens, full) && !hasShiftingSight(lens, [...states, full])));
    return isSure && fail('An allowed merge was refused', { note: got[0].errors[0].message });
  }
  if (!isComparable) return proof.count('merges that no one copy can make');

  // Hidden data may make the result invalid, by a unique value or a link.
  const { prefer, resolutions, combine, strategy } = sideOf(drawn.operation.given, 'ruled');
  const options = { resolutions, combine, dryRun: true, ...(strategy && { strategy }) };
  const results = await Array.fromAsync(new Set([prefer, 'OURS', 'THEIRS']), (side) =>
    asAdmin({ ...options, prefer: side }).catch(() => plain),
  );
  // A merge that changes nothing in view is no commit of the user's log, but one of the copy's.
  const isUnseen =
    copyAfter.moved && isDeepStrictEqual(tidy(copyAfter), tidy(copy.heads.get(branch)));
  const isExcepted =
    isUnseen ||
    results.some(({ status }) => status === 'INVALID') ||
    hasShiftingSight(lens, [...states, after, full]);
  const lenient = {
    ...trial,
    fail: (reason, details) =>
      isExcepted
        ? proof.count('merges that differ from the copy by an exception')
        : trial.fail(reason, details),
  };
  if (!requireEqual(lenient, drawn, [got, expected], nameInCommits(user))) return;
  proof.count('merges that equal the copy');
  const seen = tidy({ ...copyAfter, documents: rights.filter(scope, after) });
  if (!isExcepted && !isDeepStrictEqual(seen, tidy(copyAfter)))
    fail('A merge left another view than on the copy');
}
