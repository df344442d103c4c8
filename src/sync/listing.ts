/** What one side tells the other of its refs, and how that is read from any JSON. */
import { isJsonArray, isJsonObject, type Json } from '../json/value.ts';
import type { EntryRecords } from '../store/contract/entries.ts';
import type { Hash } from '../store/hash.ts';
import { isErasureList, listErasures, type Erasure } from '../versioning/erasures.ts';
import { isCommitId, isValidName } from '../versioning/names.ts';
import type { Refs } from '../versioning/refs.ts';

const MAX_REFS = 100_000;

export interface NamedCommit {
  readonly name: string;
  readonly commit: Hash;
}

export interface RefList {
  readonly branches: readonly NamedCommit[];
  readonly tags: readonly NamedCommit[];
}

/** The refs with the database's label, comment and setting, which a clone copies. */
export interface Listing extends RefList {
  readonly label: string;
  readonly comment: string;
  /** Present if it takes triples that fit no class. */
  readonly schema?: false;
  /** Oldest first. Absent if there are none. */
  readonly erasures?: readonly Erasure[];
}

export const headsOf = ({ branches, tags }: RefList): Hash[] => [
  ...new Set([...branches, ...tags].map(({ commit }) => commit)),
];

/** A database's own refs. What it knows of its remotes is never passed on. */
export async function listRefs(refs: Refs): Promise<RefList> {
  return {
    branches: (await refs.branches()).map(({ name, head }) => ({ name, commit: head.id })),
    tags: (await refs.tags()).map(({ name, commit }) => ({ name, commit: commit.id })),
  };
}

export async function listedErasures(store: EntryRecords): Promise<Pick<Listing, 'erasures'>> {
  const erasures = await listErasures(store, 'applied');
  return erasures.length > 0 ? { erasures } : {};
}

export const isHash = (value: unknown): value is Hash =>
  typeof value === 'string' && isCommitId(value) && value === value.toLowerCase();

export const isHashList = (value: Json | undefined): value is Hash[] =>
  isJsonArray(value) && value.every(isHash);

export const isCount = (value: unknown): value is number =>
  Number.isSafeInteger(value) && (value as number) >= 0;

export function getListing(value: Json): Listing | undefined {
  if (!isJsonObject(value)) return undefined;
  const { label, comment, erasures } = value;
  const [branches, tags] = [getRefs('branch', value.branches), getRefs('tag', value.tags)];
  if (typeof label !== 'string' || typeof comment !== 'string') return undefined;
  const schema = value.schema === false && { schema: false as const };
  if (erasures !== undefined && !isErasureList(erasures)) return undefined;
  return (
    branches && tags && { label, comment, ...schema, branches, tags, ...(erasures && { erasures }) }
  );
}

function getRefs(kind: 'branch' | 'tag', list: Json | undefined): NamedCommit[] | undefined {
  if (!isJsonArray(list) || list.length > MAX_REFS) return undefined;
  const refs = new Map<string, NamedCommit>();
  for (const ref of list) {
    const { name, commit } = isJsonObject(ref) ? ref : { name: null, commit: null };
    if (typeof name !== 'string' || !isValidName(kind, name) || !isHash(commit)) return undefined;
    refs.set(name, { name, commit });
  }
  return refs.size === list.length ? [...refs.values()] : undefined;
}
