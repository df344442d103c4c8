/** What a database keeps of its erasures, as entries. Changing it changes the format. */
import { parseStoredJson } from '../json/parse.ts';
import { printJson } from '../json/print.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import type { CommitRow } from '../store/contract/commits.ts';
import type { EntryChange, EntryRecords } from '../store/contract/entries.ts';
import { hashOf, type Hash } from '../store/hash.ts';
import { entryPages } from './collect/pages.ts';

/** By its id. It is due until the history has been rewritten. */
export const ERASURE_ENTRIES = 'erasure';
/** By the id of a commit that an erasure has replaced: the id of the commit in its place. */
export const SUCCESSOR_ENTRIES = 'successor';
/** By the same id, until the purge: the replaced commit's row, for reads that had begun on it. */
export const REPLACED_ENTRIES = 'replaced';
/** There, and due, from the rewriting of a history until the old one's bytes are gone. */
export const PURGE = { kind: 'purge', key: 'history' } as const;

/** An id or a field's name, in the era that starts with that commit. */
export type Place = readonly [era: string, name: string];

/** Where one document or field is found, and where another has one of its names. */
export interface Lineage {
  readonly found: readonly Place[];
  readonly spared: readonly Place[];
}

export const namesIn = ({ found }: Lineage, era: string): string[] =>
  found.filter(([one]) => one === era).map(([, name]) => name);

export const allNames = ({ found }: Lineage): string[] => [
  ...new Set(found.map(([, name]) => name)),
];

export interface Target {
  readonly ids: Lineage;
  /** Absent if the whole document goes. */
  readonly fields?: readonly { readonly names: Lineage; readonly standIn?: Json }[];
  /** The existing document that takes its place in required links. */
  readonly standInIds?: Lineage;
  /** The new document that does, as input. */
  readonly standIn?: JsonObject;
}

export interface Plan {
  readonly targets: readonly Target[];
  /** As in `Erased` of model/redaction.ts. */
  readonly links: JsonObject;
}

/** Its documents' ids are digests, from `digestOf`. */
export interface Erasure extends Plan {
  readonly id: string;
  readonly user: string;
  readonly reason: string;
  /** Microseconds since 1970. */
  readonly time: number;
}

/** The erasure's own id is the salt, so that one guess tests one erasure. */
export const digestOf = (erasure: Pick<Erasure, 'id'>, document: string): string =>
  hashOf(`${erasure.id} ${document}`);

export function entryOf(erasure: Erasure, state: 'begun' | 'applied'): EntryChange {
  const dueAt = state === 'begun' ? 0 : undefined;
  return { kind: ERASURE_ENTRIES, key: erasure.id, value: printJson(erasure), dueAt };
}

/** Oldest first. */
export async function listErasures(
  store: EntryRecords,
  state: 'begun' | 'applied',
): Promise<Erasure[]> {
  const erasures: Erasure[] = [];
  for await (const entries of entryPages(store, ERASURE_ENTRIES)) {
    for (const { value, dueAt } of entries) {
      if ((dueAt !== undefined) === (state === 'begun'))
        erasures.push(parseStoredJson(value) as unknown as Erasure);
    }
  }
  return erasures.sort((a, b) => a.time - b.time);
}

export async function isPurging(store: EntryRecords): Promise<boolean> {
  return (await store.readEntries(PURGE.kind, [PURGE.key]))[0] !== undefined;
}

export async function readSuccessors(store: EntryRecords, ids: readonly Hash[]) {
  const entries = await store.readEntries(SUCCESSOR_ENTRIES, ids);
  return entries.map((entry) => entry?.value as Hash | undefined);
}

export async function readReplaced(store: EntryRecords, id: Hash): Promise<CommitRow | undefined> {
  const [entry] = await store.readEntries(REPLACED_ENTRIES, [id]);
  return entry && (JSON.parse(entry.value) as CommitRow);
}

/** At most `limit` ids of replaced commits that start with these digits. */
export async function findReplacedIds(store: EntryRecords, prefix: string, limit: number) {
  const after = { kind: SUCCESSOR_ENTRIES, key: prefix };
  const entries = await store.listEntries(SUCCESSOR_ENTRIES, after, limit);
  return entries.map(({ key }) => key as Hash).filter((id) => id.startsWith(prefix));
}

type Test = (value: Json | undefined) => boolean;

const isText: Test = (value) => typeof value === 'string';
const listOf =
  (test: Test): Test =>
  (value) =>
    isJsonArray(value) && value.every(test);
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value);
const objectOf =
  (tests: Record<string, Test>): Test =>
  (value) =>
    isJsonObject(value) && Object.entries(tests).every(([key, test]) => test(value[key]));

const isPlace: Test = (value) => listOf(isText)(value) && (value as Json[]).length === 2;
const isLineage = objectOf({ found: listOf(isPlace), spared: listOf(isPlace) });

const isErasure = objectOf({
  id: (value) => typeof value === 'string' && /^[\w-]{1,64}$/.test(value),
  user: isText,
  reason: isText,
  time: Number.isSafeInteger,
  links: isJsonObject,
  targets: listOf(
    objectOf({
      ids: isLineage,
      fields: optional(listOf(objectOf({ names: isLineage }))),
      standInIds: optional(isLineage),
      standIn: optional(isJsonObject),
    }),
  ),
});

/** For what another database says of its erasures. */
export const isErasureList = (value: Json | undefined): value is Json & Erasure[] =>
  listOf(isErasure)(value);
