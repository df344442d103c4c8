/**
 * Version control the plain way: every commit holds a whole copy of the data, and every question
 * about history is answered by walking all of it. A state maps a name to `{ depth, area, fish }`.
 */
import { isDeepStrictEqual as same } from 'node:util';

export const ROOT = { state: {}, parents: [], mergedFrom: [], rank: 0 };

export function commitOf(state, parents, mergedFrom = []) {
  const rank = 1 + Math.max(...[...parents, ...mergedFrom].map((one) => one.rank));
  return { state, parents, mergedFrom, rank };
}

export const logOf = (head) => (head === ROOT ? [] : [head, ...logOf(head.parents[0])]);

export function ancestors(heads, found = new Set()) {
  for (const head of heads) {
    if (!found.has(head)) ancestors([...head.parents, ...head.mergedFrom], found.add(head));
  }
  return found;
}

/** Newest first, as three or more are merged in that order. */
function mergeBases(left, right) {
  const inRight = ancestors(right);
  const common = [...ancestors(left)].filter((one) => inRight.has(one));
  const below = ancestors(common.flatMap((one) => [...one.parents, ...one.mergedFrom]));
  return common
    .filter((one) => !below.has(one))
    .sort((a, b) => b.rank - a.rank || (a.id < b.id ? 1 : -1));
}

function baseState(left, right) {
  const [first, ...others] = mergeBases(left, right);
  const merged = [first];
  let { state } = first;
  for (const other of others) {
    ({ state } = threeWay(baseState(merged, [other]), state, other.state, 'BASE'));
    merged.push(other);
  }
  return state;
}

function threeWay(base, ours, theirs, prefer) {
  const conflicts = [];
  function choose(place, was, mine, yours) {
    if (same(was, mine)) return yours;
    if (same(was, yours) || same(mine, yours)) return mine;
    if (!prefer) conflicts.push(place);
    return { BASE: was, OURS: mine, THEIRS: yours }[prefer ?? 'OURS'];
  }
  const state = {};
  for (const name of new Set([base, ours, theirs].flatMap(Object.keys))) {
    const sides = [base[name], ours[name], theirs[name]];
    const field = (key) => choose(`${name}.${key}`, ...sides.map((side) => side?.[key]));
    const has = (fish) => choose('', ...sides.map((side) => side?.fish.includes(fish) ?? false));
    const merged =
      ours[name] && theirs[name]
        ? { depth: field('depth'), area: field('area'), fish: FISH.filter(has) }
        : choose(name, ...sides);
    if (merged) state[name] = merged;
  }
  return { state, conflicts };
}

export const FISH = ['eel', 'pike', 'trout'];

/** Each operation gives the new head, or the conflicts. */
const outcome = (head, { conflicts }) =>
  conflicts.length > 0 ? { conflicts: [...new Set(conflicts)].sort() } : { head };

export function merge(head, source, prefer) {
  if (ancestors([head]).has(source)) return { head };
  const merged = threeWay(baseState([head], [source]), head.state, source.state, prefer);
  return outcome(commitOf(merged.state, [head, source]), merged);
}

function applyChange(head, from, to, prefer) {
  const merged = threeWay(from, head.state, to, prefer);
  return outcome(same(merged.state, head.state) ? head : commitOf(merged.state, [head]), merged);
}

export const revert = (head, commit, prefer) =>
  applyChange(head, commit.state, commit.parents[0].state, prefer);

export function cherryPick(head, commit, prefer) {
  const isSquash = commit.parents[0] === ROOT && commit.mergedFrom.length > 0;
  const base = isSquash ? baseState([head], [commit]) : commit.parents[0].state;
  return applyChange(head, base, commit.state, prefer);
}

function replay(source, onto, prefer, keepLast) {
  const known = ancestors([onto]);
  const conflicts = [];
  let [head, state] = [onto, onto.state];
  for (const commit of logOf(source)
    .filter((one) => !known.has(one))
    .reverse()) {
    const merged = threeWay(
      baseState([onto, commit.parents[0]], [commit]),
      state,
      commit.state,
      prefer,
    );
    conflicts.push(...merged.conflicts);
    state = merged.state;
    if (!same(state, head.state) || (keepLast && commit === source))
      head = commitOf(state, [head], [commit]);
  }
  return outcome(head, { conflicts });
}

export const rebase = (head, onto, prefer) =>
  logOf(head).includes(onto) ? { head } : replay(head, onto, prefer, false);

export const mergeByReplay = (head, source, prefer) =>
  logOf(source).includes(head) ? { head: source } : replay(source, head, prefer, true);

export function squash(head, since) {
  const parent = (since && logOf(head).find((one) => logOf(since).includes(one))) ?? ROOT;
  return { head: parent === head ? head : commitOf(head.state, [parent], [head]) };
}

/** The commits that changed a document, newest first. Their count is its version. */
export const historyOf = (head, name) =>
  logOf(head).filter((one) => !same(one.state[name], one.parents[0].state[name]));
