/**
 * The patch language. A patch mirrors the value that it changes: an object patches the keys that it
 * names, an array patches each element, a scalar asserts itself, and an operation does the rest.
 */
import { VarveError } from '../common/errors.ts';
import { isJsonArray, isJsonObject, isJsonScalar, type Json, type JsonObject } from './value.ts';

export type Table = readonly (readonly Json[])[];

export type ValueOperation =
  /** A side that is left out stands for an absent key. */
  | { '@op': 'SwapValue'; '@before'?: Json; '@after'?: Json }
  | { '@op': 'ForceValue'; '@after': Json };

export type ListOperation =
  | { '@op': 'KeepList' }
  | { '@op': 'CopyList'; '@to': number; '@rest': ListOperation }
  | { '@op': 'SwapList'; '@before': Json[]; '@after': Json[]; '@rest': ListOperation }
  | { '@op': 'PatchList'; '@patch': Json[]; '@rest': ListOperation };

type Quarters = {
  '@top_right': BlockOperation;
  '@bottom_left': BlockOperation;
  '@bottom_right': BlockOperation;
};

export type BlockOperation =
  | { '@op': 'KeepTable' }
  | ({ '@op': 'CopyTable'; '@to_row': number; '@to_column': number } & Quarters)
  | ({ '@op': 'SwapTable'; '@before': Table; '@after': Table } & Quarters)
  | ({ '@op': 'PatchTable'; '@top_left': Table } & Quarters);

export type Operation = ValueOperation | ListOperation | BlockOperation | { '@op': 'ModifyTable' };

interface Form {
  /** Completes "needs …". */
  readonly description: string;
  fits(value: Json): boolean;
}

const LIST_OPERATIONS = ['KeepList', 'CopyList', 'SwapList', 'PatchList'];
const BLOCK_OPERATIONS = ['KeepTable', 'CopyTable', 'SwapTable', 'PatchTable'];

const VALUE: Form = { description: 'a value', fits: () => true };
const COUNT: Form = { description: 'a count', fits: isCount };
const LIST: Form = { description: 'a list', fits: isJsonArray };
const OBJECT: Form = { description: 'an object', fits: isJsonObject };
const TABLE: Form = { description: 'rows of equal length', fits: isTable };
const REST = oneOf(LIST_OPERATIONS);
const BLOCK = oneOf(BLOCK_OPERATIONS);
const QUARTERS = { '@top_right': BLOCK, '@bottom_left': BLOCK, '@bottom_right': BLOCK };

/** The keys that each operation needs. */
const OPERATIONS: Record<Operation['@op'], Record<string, Form>> = {
  SwapValue: { '@before': VALUE, '@after': VALUE },
  ForceValue: { '@after': VALUE },
  KeepList: {},
  CopyList: { '@to': COUNT, '@rest': REST },
  SwapList: { '@before': LIST, '@after': LIST, '@rest': REST },
  PatchList: { '@patch': LIST, '@rest': REST },
  KeepTable: {},
  CopyTable: { '@to_row': COUNT, '@to_column': COUNT, ...QUARTERS },
  SwapTable: { '@before': TABLE, '@after': TABLE, ...QUARTERS },
  PatchTable: { '@top_left': TABLE, ...QUARTERS },
  ModifyTable: { dimensions: OBJECT, copies: LIST, deletes: LIST, inserts: LIST, moves: LIST },
};

/** The keys under which an operation holds further patches. */
const NESTING_KEYS = new Set(['@rest', '@patch', '@top_left', ...Object.keys(QUARTERS)]);

/** Under `@op`, a scalar names an operation; anything else patches a user's key of that name. */
export function isOperation(patch: Json): patch is JsonObject & { '@op': Json } {
  return isJsonObject(patch) && patch['@op'] !== undefined && isJsonScalar(patch['@op']);
}

export function isListOperation(operation: Operation): operation is ListOperation {
  return LIST_OPERATIONS.includes(operation['@op']);
}

export function isCount(value: Json | undefined): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

export function isTable(value: Json | undefined): value is Table {
  if (!isJsonArray(value)) return false;
  const width = isJsonArray(value[0]) ? value[0].length : 0;
  return value.every((row) => isJsonArray(row) && row.length === width);
}

export function malformed(reason: string): VarveError {
  return new VarveError('BAD_INPUT', `Malformed patch: ${reason}`);
}

/**
 * Checks the form of every operation in `patch`, and yields it. With `allowsAbsence`, the
 * `SwapValue` of an object's key may leave out one side.
 */
export function* checkedOperations(patch: Json, allowsAbsence: boolean): Generator<Operation> {
  // A work list, because a chain may be longer than the call stack is deep.
  const pending: [patch: Json, isOfKey: boolean][] = [[patch, false]];
  for (let next; (next = pending.pop());) {
    const [part, isOfKey] = next;
    if (isJsonArray(part)) {
      for (const element of part) pending.push([element, false]);
    } else if (isOperation(part)) {
      const isOneSided = part['@op'] === 'SwapValue' && '@before' in part !== '@after' in part;
      const keys = allowsAbsence && isOfKey && isOneSided ? [] : checkedKeys(part);
      for (const key of keys) if (NESTING_KEYS.has(key)) pending.push([part[key]!, false]);
      yield part as Operation;
    } else if (isJsonObject(part)) {
      for (const member of Object.values(part)) pending.push([member, true]);
    }
  }
}

function checkedKeys(operation: JsonObject): string[] {
  const name = operation['@op'];
  if (typeof name !== 'string' || !Object.hasOwn(OPERATIONS, name)) {
    const known = Object.keys(OPERATIONS).join(', ');
    throw malformed(`"@op" is ${JSON.stringify(name)}, but must be one of ${known}`);
  }
  return Object.entries(OPERATIONS[name as Operation['@op']]).map(([key, form]) => {
    const value = operation[key];
    if (value !== undefined && form.fits(value)) return key;
    throw malformed(`${name} needs ${form.description} under "${key}"`);
  });
}

function oneOf(names: readonly string[]): Form {
  return {
    description: `one of ${names.join(', ')}`,
    fits: (value) => isOperation(value) && names.some((name) => name === value['@op']),
  };
}
