/** Which fields a rule opens, from its `fields` and `hide`. A path reaches inside subdocuments. */
import type { ClassDefinition, Schema } from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import { fieldNames, findField } from './conditions.ts';
import { refusal, unknown, type Rule } from './policies.ts';

export interface Mask {
  /** Whether the fields that are not listed are open. */
  readonly others: boolean;
  /** Undefined for a field that is closed. */
  readonly listed: Map<StoredName, Mask | undefined>;
}

export const WHOLE: Mask = { others: true, listed: new Map() };

/** What is open inside one field. Undefined if the field is closed. */
export function maskOfField({ others, listed }: Mask, name: StoredName): Mask | undefined {
  return listed.has(name) ? listed.get(name) : others ? WHOLE : undefined;
}

/** As `maskOfField`, for masks that add up. The list is empty if all of them close the field. */
export const masksOfField = (masks: readonly Mask[], name: StoredName): Mask[] =>
  masks.flatMap((mask) => maskOfField(mask, name) ?? []);

/** Opens only what both of two sums of masks open. */
export const commonMasks = (some: readonly Mask[], others: readonly Mask[]): Mask[] =>
  some.flatMap((one) => others.map((other) => common(one, other)));

function common(a: Mask, b: Mask): Mask {
  if (a === WHOLE || b === WHOLE) return a === WHOLE ? b : a;
  const listed: Mask['listed'] = new Map();
  for (const name of [...a.listed.keys(), ...b.listed.keys()]) {
    const [left, right] = [maskOfField(a, name), maskOfField(b, name)];
    listed.set(name, left && right && common(left, right));
  }
  return { others: a.others && b.others, listed };
}

/** Throws for a field that the classes lack. */
export function readMask(schema: Schema, owner: ClassDefinition, rule: Rule): Mask {
  const read = (key: 'fields' | 'hide') =>
    rule[key]?.map((path) => readPath(schema, [owner], path, `${rule.place}.${key}`));
  return maskOf(read('fields'), read('hide') ?? []);
}

type Path = readonly StoredName[];

function maskOf(shown: readonly Path[] | undefined, hidden: readonly Path[]): Mask {
  if (!shown && hidden.length === 0) return WHOLE;
  const mask: Mask = { others: !shown, listed: new Map() };
  for (const name of new Set([...(shown ?? []), ...hidden].map(([first]) => first!))) {
    const inside = (paths: readonly Path[]) =>
      paths.filter(([first]) => first === name).map((path) => path.slice(1));
    const isWhole = (paths: readonly Path[]) => paths.some(({ length }) => length === 0);
    const [open, closed] = [shown && inside(shown), inside(hidden)];
    const isClosed = isWhole(closed) || open?.length === 0;
    const part = open && !isWhole(open) ? open : undefined;
    mask.listed.set(name, isClosed ? undefined : maskOf(part, closed));
  }
  return mask;
}

/** A name may have dots of its own, so the longest start that is a field is taken. */
function readPath(schema: Schema, ranges: ClassDefinition[], text: string, place: string): Path {
  const owners = ranges.flatMap((range) => [range, ...range.descendants]);
  for (let end = text.length; end > 0; end = text.lastIndexOf('.', end - 1)) {
    const fields = owners.flatMap((owner) => findField(schema, owner, text.slice(0, end)) ?? []);
    if (fields.length === 0) continue;
    const { storedName, name } = fields[0]!;
    if (end === text.length) return [storedName];
    const inner = fields
      .flatMap(({ range }) => (range.kind === 'class' ? [range.class] : []))
      .filter((range) => [range, ...range.descendants].some(({ subdocument }) => subdocument));
    if (inner.length === 0)
      throw refusal(place, `${name} holds no subdocuments for ${text} to reach`);
    return [storedName, ...readPath(schema, inner, text.slice(end + 1), place)];
  }
  throw unknown(place, 'field', text.split('.', 1)[0]!, owners.flatMap(fieldNames));
}
