/** The plan of an erasure: from a request, to its record and back, and as it applies to one era. */
import { VarveError } from '../../common/errors.ts';
import { getOwn, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { toFieldName, type Erased } from '../../model/redaction.ts';
import { show } from '../../model/report.ts';
import type { Schema } from '../../model/schema.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { decodeText } from '../../store/bytes.ts';
import { Tree } from '../../tree/tree.ts';
import { ledgerPages } from '../../versioning/collect/pages.ts';
import {
  allNames,
  digestOf,
  namesIn,
  type Erasure,
  type Lineage,
  type Place,
  type Plan,
  type Target,
} from '../../versioning/erasures.ts';
import type { History } from './history.ts';
import { untraced } from './trace.ts';

export interface ErasureSubject {
  readonly ids: readonly string[];
  /** Without them, the whole documents go. */
  readonly fields?: readonly string[];
  /**
   * Stand-ins: under a field's name, a value; under an erased id, another document's id or a new
   * document.
   */
  readonly replaceWith?: JsonObject;
}

const badInput = (message: string) => new VarveError('BAD_INPUT', message);
const isNameList = (value: unknown) =>
  Array.isArray(value) && value.length > 0 && value.every((one) => one && typeof one === 'string');

/** Reads a request in the spelling of `schema`. The targets are in the order of its ids. */
export function readPlan(schema: Schema, { ids, fields, replaceWith = {} }: ErasureSubject): Plan {
  if (!isNameList(ids)) throw badInput('ids must be a list of at least one id');
  if (fields !== undefined && !isNameList(fields))
    throw badInput('fields must be a list of at least one name. Leave it out to erase it all');
  if (!isJsonObject(replaceWith)) throw badInput('replaceWith must be an object');

  const { context } = schema;
  const erased = ids.map((id) => context.expandId(id));
  const [byId, byField] = [new Map<string, Json>(), [] as [string, Json][]];
  for (const [key, value] of Object.entries(replaceWith)) {
    const id = context.getId(key);
    if (!fields && erased.includes(id!)) byId.set(id!, value);
    else if (fields ? fields.includes(key) : !key.includes('/')) byField.push([key, value]);
    else throw badInput(`replaceWith has a stand-in for ${show(key)}, which is not being erased`);
  }

  const targets = erased.map((id): Target => {
    const [ids, standIn] = [untraced(id), byId.get(id)];
    if (fields) {
      const named = fields.map((name) => ({
        names: untraced(toFieldName(schema, name)),
        standIn: getOwn(replaceWith, name) ?? undefined,
      }));
      return { ids, fields: named };
    }
    if (standIn === undefined || isJsonObject(standIn)) return { ids, standIn };
    if (typeof standIn === 'string')
      return { ids, standInIds: untraced(context.expandId(standIn)) };
    throw badInput(`The stand-in for a document is an id or a document, not ${show(standIn)}`);
  });
  return { targets, links: fields ? {} : Object.fromEntries(byField) };
}

/** Replaces the ids of a plan's documents, and leaves out those that `map` does not know. */
function mapIds({ targets, links }: Plan, map: (id: string) => string | undefined): Plan {
  const mapPlaces = (places: readonly Place[]) =>
    places.flatMap(([era, id]): Place[] => {
      const mapped = map(id);
      return mapped === undefined ? [] : [[era, mapped]];
    });
  const mapLineage = ({ found, spared }: Lineage) => ({
    found: mapPlaces(found),
    spared: mapPlaces(spared),
  });
  const mapped = targets.map(({ ids, standInIds, ...rest }) => ({
    ...rest,
    ids: mapLineage(ids),
    standInIds: standInIds && mapLineage(standInIds),
  }));
  return { targets: mapped, links };
}

export const conceal = (erasure: Omit<Erasure, keyof Plan>, plan: Plan): Erasure => ({
  ...erasure,
  ...mapIds(plan, (id) => digestOf(erasure, id)),
});

/** A record has only digests, so this tries every id that the database has ever held. */
export async function reveal(
  erasure: Erasure,
  history: History,
  proposed: readonly Place[],
  signal: AbortSignal,
): Promise<Plan> {
  const ids = new Map<string, string | undefined>();
  mapIds(erasure, (digest) => void ids.set(digest, undefined));
  const tryAll = (candidates: Iterable<string>) => {
    signal.throwIfAborted();
    for (const id of new Set(candidates)) {
      const digest = digestOf(erasure, id);
      if (ids.has(digest)) ids.set(digest, id);
    }
  };
  const { store, nodes, commits } = history.archive;
  tryAll(proposed.map(([, id]) => id));
  for await (const rows of ledgerPages(store)) tryAll(rows.map(({ document }) => document));
  for (const { id } of history.commits.filter(({ isOrigin }) => isOrigin)) {
    for await (const entries of new Tree(nodes, (await commits.require(id)).instance).scan())
      tryAll(entries.map(({ key }) => decodeText(key)));
  }
  return mapIds(erasure, (digest) => ids.get(digest));
}

/** What a plan erases in one era. Without an era, under every id and name that it knows. */
export function erasedIn({ targets, links }: Plan, era?: string): Erased {
  const namesOf = (lineage: Lineage) => (era ? namesIn(lineage, era) : allNames(lineage));
  const documents = new Map<StoredId, StoredId | JsonObject | undefined>();
  const fields = new Map<StoredId, Map<string, Json | undefined>>();
  for (const target of targets) {
    const standInId = target.standInIds && (namesOf(target.standInIds)[0] as StoredId | undefined);
    for (const id of namesOf(target.ids) as StoredId[]) {
      if (!target.fields) documents.set(id, target.standIn ?? standInId);
      for (const { names, standIn } of target.fields ?? []) {
        for (const name of namesOf(names)) fields.getOrInsert(id, new Map()).set(name, standIn);
      }
    }
  }
  return { documents, fields, links };
}

export const hasStandIns = ({ targets, links }: Plan): boolean =>
  Object.keys(links).length > 0 ||
  targets.some(
    ({ standIn, standInIds, fields }) =>
      standIn ?? standInIds ?? fields?.some((field) => field.standIn !== undefined),
  );
