/** Applies a patch in the language of `patch-form.ts`. The value that is patched is never changed. */
import { requireWithin } from '../common/limits.ts';
import { Conflict, type ElementPatcher, listOrConflict, mismatch } from './conflict.ts';
import { patchList } from './list-patch.ts';
import {
  checkedOperations,
  isListOperation,
  isOperation,
  isTable,
  type Operation,
} from './patch-form.ts';
import { patchBlocks } from './table-blocks.ts';
import { checkWindows, type ModifyTable, modifyTable } from './table-windows.ts';
import {
  getOwn,
  isJsonArray,
  isJsonObject,
  type Json,
  jsonEquals,
  type JsonObject,
  keysOfEither,
  setOwn,
} from './value.ts';

export interface PatchOptions {
  /** Also lets a `SwapValue` pass when the value is its `@after` already. */
  readonly matchFinalState?: boolean;
  /** The form of the HTTP API: an absent key reads as `null`, and a removed key stays as `null`. */
  readonly wire?: boolean;
}

export type PatchResult =
  | { readonly ok: true; readonly value: Json }
  /** A tree of the failing parts, with `{"@op": "Conflict", "@expected", "@found"}` as leaves. */
  | { readonly ok: false; readonly conflict: Json };

/** A malformed patch is refused whatever `before` is. */
export function applyPatch(before: Json, patch: Json, options: PatchOptions = {}): PatchResult {
  let blankCells = 0;
  for (const operation of checkedOperations(patch, !options.wire)) {
    if (operation['@op'] === 'ModifyTable') blankCells += checkWindows(operation as ModifyTable);
  }
  // A small patch can declare a huge table, whose unfilled cells take memory.
  requireWithin('blankCells', blankCells);
  const value = new Patcher(options).patchElement(before, patch);
  return value instanceof Conflict ? { ok: false, conflict: value.tree } : { ok: true, value };
}

/** Undefined is an absent key. */
type Outcome = Json | undefined | Conflict;

class Patcher implements ElementPatcher {
  readonly #options: PatchOptions;

  constructor(options: PatchOptions) {
    this.#options = options;
  }

  patchElement(element: Json, patch: Json): Json | Conflict {
    // The result is defined: `checkedOperations` lets a patch remove only the keys of an object.
    return this.#patch(element, patch)!;
  }

  matches(found: Json | undefined, expected: Json | undefined): boolean {
    return this.#options.wire ? equalsOnWire(found, expected) : jsonEquals(found, expected);
  }

  #patch(value: Json | undefined, patch: Json): Outcome {
    if (isJsonArray(patch)) {
      if (!isJsonArray(value) || value.length !== patch.length) return this.#mismatch(patch, value);
      return listOrConflict(value.map((element, at) => this.patchElement(element, patch[at]!)));
    }
    if (!isJsonObject(patch))
      return this.matches(value, patch) ? value : this.#mismatch(patch, value);
    if (isOperation(patch)) return this.#operate(value, patch as Operation);
    if (Object.keys(patch).length === 0) return value;
    return isJsonObject(value) ? this.#patchObject(value, patch) : this.#mismatch(patch, value);
  }

  #patchObject(object: JsonObject, patch: JsonObject): Outcome {
    const patched = { ...object };
    let conflicts: Record<string, Json> | undefined;
    for (const [key, member] of Object.entries(patch)) {
      const outcome = this.#patch(getOwn(object, key), member);
      if (outcome instanceof Conflict) setOwn((conflicts ??= {}), key, outcome.tree);
      else if (outcome === undefined) delete patched[key];
      else setOwn(patched, key, outcome);
    }
    return conflicts ? new Conflict(conflicts) : patched;
  }

  #operate(value: Json | undefined, operation: Operation): Outcome {
    if (operation['@op'] === 'ForceValue') return operation['@after'];
    if (operation['@op'] === 'SwapValue') {
      const { '@before': before, '@after': after } = operation;
      const passes =
        this.matches(value, before) ||
        (this.#options.matchFinalState && this.matches(value, after));
      return passes ? after : this.#mismatch(before, value);
    }
    if (isListOperation(operation)) {
      return isJsonArray(value)
        ? patchList(value, operation, this)
        : this.#mismatch(operation, value);
    }
    if (!isTable(value)) return this.#mismatch(operation, value);
    return operation['@op'] === 'ModifyTable'
      ? modifyTable(value, operation as ModifyTable, this)
      : patchBlocks(value, operation, this);
  }

  #mismatch(expected: Json | undefined, found: Json | undefined): Conflict {
    return mismatch(expected, this.#options.wire ? (found ?? null) : found);
  }
}

function equalsOnWire(a: Json = null, b: Json = null): boolean {
  if (isJsonArray(a) && isJsonArray(b)) {
    return a.length === b.length && a.every((element, at) => equalsOnWire(element, b[at]));
  }
  if (!isJsonObject(a) || !isJsonObject(b)) return jsonEquals(a, b);
  return keysOfEither(a, b).every((key) => equalsOnWire(getOwn(a, key), getOwn(b, key)));
}
