/**
 * Tells what each definition and property is called after some operations.
 *
 * A thing's identity is its first name, and how many things had that first name before it. So two
 * branches that ran the same operations from one schema agree on identities, whatever else they ran.
 */
import type { Json } from '../../json/value.ts';
import { type Context, CONTEXT_KEY } from '../context.ts';
import { declaredProperties, type Form } from '../definitions/canonical.ts';
import type { Schema } from '../schema.ts';
import { nameIri } from '../stored-iri.ts';

export type Identity = string;

/** What a name is unique in: `DEFINITIONS`, `CONTEXT_KEY`, or the identity of a class. */
export type Scope = string;

export const DEFINITIONS = '';

/** The context's `@base` and `@schema` count as names, since replacing one renames what lies under it. */
export const NAMESPACES = ['@base', '@schema'].map((keyword) => identity(CONTEXT_KEY, keyword, 0));

function identity(scope: Scope, name: string, generation: number): Identity {
  return JSON.stringify([scope, name, generation]);
}

const partsOf = (subject: Identity) => JSON.parse(subject) as [Scope, string, number];
const slotOf = (scope: Scope, name: string) => JSON.stringify([scope, name]);

export const scopeOf = (subject: Identity): Scope => partsOf(subject)[0];
export const firstNameOf = (subject: Identity): string => partsOf(subject)[1];

export class Names {
  /** Spells the names in operations. */
  context: Context;
  readonly #origin: Schema;
  #names = new Map<Identity, string | undefined>();
  #holders = new Map<string, Identity>();
  #generations = new Map<string, number>();

  constructor(origin: Schema) {
    this.#origin = origin;
    this.context = origin.context;
    for (const subject of NAMESPACES) {
      this.#names.set(subject, origin.context.definition[firstNameOf(subject)] as string);
    }
  }

  copy(): Names {
    const copy = new Names(this.#origin);
    copy.context = this.context;
    copy.#names = new Map(this.#names);
    copy.#holders = new Map(this.#holders);
    copy.#generations = new Map(this.#generations);
    return copy;
  }

  /** One form of a name, however an operation spelt it. A prefix that the origin lacks is written out. */
  spell(written: Json | undefined): string {
    if (typeof written !== 'string') return '';
    const name = this.context.getName(written);
    if (!name) return written;
    const short = this.context.compressName(name);
    const isShared = !short.includes(':') || this.#origin.context.getName(short) === name;
    return isShared ? short : nameIri(name);
  }

  /** Of what has this name now, or would have if it were created. */
  identify(scope: Scope, name: string): Identity {
    const slot = slotOf(scope, name);
    const generation = () => this.#generations.get(slot) ?? (this.#wasThere(scope, name) ? 0 : 1);
    return this.#holders.get(slot) ?? identity(scope, name, generation());
  }

  /** Undefined for what was deleted, or what another branch made under a name that is taken here. */
  nameOf(subject: Identity): string | undefined {
    if (this.#names.has(subject)) return this.#names.get(subject);
    const [scope, name] = partsOf(subject);
    return this.identify(scope, name) === subject ? name : undefined;
  }

  /** Undefined deletes it. */
  rename(subject: Identity, name: string | undefined): void {
    const [scope, first, generation] = partsOf(subject);
    const old = this.nameOf(subject);
    this.#names.set(subject, name);
    if (scope === CONTEXT_KEY) return;
    if (old !== undefined) this.#holders.delete(slotOf(scope, old));
    if (name !== undefined) this.#holders.set(slotOf(scope, name), subject);
    const birthplace = slotOf(scope, first);
    this.#generations.set(
      birthplace,
      Math.max(generation + 1, this.#generations.get(birthplace) ?? 0),
    );
  }

  /** In a schema that these names describe: a definition's form, a property's range, or a namespace. */
  getForm(schema: Schema, subject: Identity): Json | undefined {
    const [scope, name] = [scopeOf(subject), this.nameOf(subject)];
    if (name === undefined || scope === CONTEXT_KEY) return name;
    const owner = scope === DEFINITIONS ? undefined : this.nameOf(scope);
    if (scope !== DEFINITIONS && owner === undefined) return undefined;
    return getDeclared(schema, owner, name);
  }

  #wasThere(scope: Scope, name: string): boolean {
    if (scope === DEFINITIONS) return getDeclared(this.#origin, undefined, name) !== undefined;
    const [, owner, generation] = partsOf(scope);
    return generation === 0 && getDeclared(this.#origin, owner, name) !== undefined;
  }
}

/** A definition's form, or with `owner` the range that this class declares for a property. */
export function getDeclared(
  { context, definitions }: Schema,
  owner: string | undefined,
  name: string,
) {
  const form = definitions.get(context.getName(owner ?? name) ?? '') as Form | undefined;
  if (!form || owner === undefined) return form;
  const property = context.getName(name);
  return declaredProperties(form).find(([declared]) => declared === property)?.[1];
}

/** For something whose own name has gone to another. */
export function spareName(name: string, isTaken: (name: string) => boolean): string {
  let number = 2;
  while (isTaken(`${name}_${number}`)) number++;
  return `${name}_${number}`;
}
