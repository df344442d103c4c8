/** Spells the difference of two lists as an array of patches or as a chain of list operations. */
import { findHunks, type Hunk, mergeHunks } from './list-hunks.ts';
import {
  isJsonArray,
  isJsonObject,
  isJsonScalar,
  type Json,
  type JsonObject,
  jsonEquals,
} from './value.ts';

type List = readonly Json[];

export interface ListDiffer {
  readonly copyValue: boolean;
  /** The patch of an element, if it changed. */
  diffElement(before: Json, after: Json, spareDepth: number): Json | undefined;
}

/** For lists up to this length, an array of patches is clearer than a chain, even a shorter one. */
const SHORT_LIST = 64;
/** A hunk nests two levels, a `CopyList` and an edit. Two more are left for the lists inside it. */
const DEPTH_PER_HUNK = 4;

/** Undefined if nothing changed. Each link of a chain uses up a level of `spareDepth`. */
export function diffList(
  before: List,
  after: List,
  spareDepth: number,
  differ: ListDiffer,
): Json | undefined {
  const hunks = findHunks(before, after);
  if (hunks.length === 0) return undefined;
  if (suitsPlainArray(before, after, hunks)) return diffElements(before, after, spareDepth, differ);

  const maxHunks = Math.floor(spareDepth / DEPTH_PER_HUNK);
  if (maxHunks < 1) return { ...swapList(before, after), '@rest': keepList([], differ) };

  const links: JsonObject[] = [];
  let done = 0;
  for (const { beforeStart, beforeEnd, afterStart, afterEnd } of mergeHunks(hunks, maxHunks)) {
    const removed = before.slice(beforeStart, beforeEnd);
    const added = after.slice(afterStart, afterEnd);
    const edit = editOf(removed, added, spareDepth - links.length - 2, differ);
    if (!edit) continue;
    if (beforeStart > done) links.push(copyList(before.slice(done, beforeStart), differ));
    links.push(edit);
    done = beforeEnd;
  }
  if (links.length === 0) return undefined;
  const end = keepList(before.slice(done), differ);
  return links.reduceRight((rest, link) => ({ ...link, '@rest': rest }), end);
}

export function keepList(kept: List, { copyValue }: ListDiffer): JsonObject {
  return { '@op': 'KeepList', ...(copyValue && { '@value': kept }) };
}

function copyList(copied: List, { copyValue }: ListDiffer): JsonObject {
  return { '@op': 'CopyList', '@to': copied.length, ...(copyValue && { '@value': copied }) };
}

function swapList(removed: List, added: List): JsonObject {
  return { '@op': 'SwapList', '@before': removed, '@after': added };
}

function editOf(
  removed: List,
  added: List,
  spareDepth: number,
  differ: ListDiffer,
): JsonObject | undefined {
  if (removed.length !== added.length) return swapList(removed, added);
  const patches = diffElements(removed, added, spareDepth, differ);
  return patches && { '@op': 'PatchList', '@patch': patches };
}

function diffElements(
  before: List,
  after: List,
  spareDepth: number,
  differ: ListDiffer,
): List | undefined {
  const patches = before.map((element, at) => differ.diffElement(element, after[at]!, spareDepth));
  if (patches.every((patch) => patch === undefined)) return undefined;
  return patches.map((patch, at) => patch ?? unchanged(before[at]!, differ));
}

function unchanged(element: Json, differ: ListDiffer): Json {
  if (isJsonArray(element)) return keepList(element, differ);
  return isJsonObject(element) ? {} : element;
}

/** An array of patches suits a list in which every element changed, or objects changed in place. */
function suitsPlainArray(before: List, after: List, hunks: readonly Hunk[]): boolean {
  if (before.length !== after.length) return false;
  const [first] = hunks;
  if (first?.beforeStart === 0 && first.beforeEnd === before.length) return true;
  if (before.length > SHORT_LIST) return false;
  return before.every(isJsonObject)
    ? hunks.every((hunk) => hunk.beforeEnd === hunk.afterEnd)
    : before.every((element, at) => isJsonScalar(element) && !jsonEquals(element, after[at]));
}
