/**
 * Prints a schema as SDL.
 *
 * Invariant: reading the result gives the same definitions. Each part that SDL can spell is taken
 * out of the JSON definition, and whatever is left goes into `@class(json:)`.
 */
import { compareText } from '../../json/text.ts';
import { isJsonArray, jsonEquals, type Json, type JsonObject } from '../../json/value.ts';
import { DEFAULT_CONTEXT } from '../../model/context.ts';
import {
  declaredProperties,
  isKeyword,
  propertiesOf,
  rangeName,
  type Form,
  type RangeForm,
} from '../../model/definitions/canonical.ts';
import { printDefinition } from '../../model/definitions/print.ts';
import { formsOf } from '../../model/migration/redefine.ts';
import type { ClassDefinition, Field, Schema } from '../../model/schema.ts';
import type { StoredName } from '../../model/stored-iri.ts';
import { isTimeName } from '../../model/time-names.ts';
import { widensTo } from '../../model/widening.ts';
import { FIELD_LISTS, ARGUMENT_ENUMS } from './directives.ts';
import { hasLiteral, isName, printText } from './literals.ts';
import { printUse, takeSettings } from './print-directives.ts';
import { Remainder } from './remainder.ts';
import { SCALAR_NAMES, STANDARD_SCALARS } from './scalars.ts';

export function printSdl(schema: Schema): string {
  const forms = [...formsOf(schema)].sort(([a], [b]) => compareText(a, b));
  const printer = new Printer(schema, new Map(forms));
  const parts = forms.map(([name]) => printer.definition(name));
  // SDL cannot be empty, so a schema without classes shows its context in any case.
  if (parts.length === 0 || !jsonEquals(schema.context.definition, DEFAULT_CONTEXT.definition))
    parts.unshift(printContext(schema.context.definition));
  return `${parts.join('\n\n')}\n`;
}

function printContext(definition: JsonObject): string {
  const rest = new Remainder(definition);
  rest.take('@type');
  const names = Object.keys(definition).filter((key) => !isKeyword(key) && isName(key));
  const prefixes = Object.fromEntries(names.map((name) => [name, rest.take(name)!]));
  return `extend schema ${printUse('context', {
    base: rest.take('@base'),
    schema: rest.take('@schema'),
    prefixes: names.length > 0 ? prefixes : undefined,
    json: rest.print(),
  })}`;
}

/** Gives each name one that GraphQL allows. Those that need no change keep theirs. */
function spell(names: readonly string[], reserved: readonly string[] = []): Map<string, string> {
  const spelt = new Map(
    names.filter((name) => isName(name) && !reserved.includes(name)).map((name) => [name, name]),
  );
  const taken = new Set([...reserved, ...spelt.keys()]);
  for (const name of names) {
    if (spelt.has(name)) continue;
    const stem = name.replace(/\W/gu, '_').replace(/^_+|^(?=\d|$)/, '_');
    let wish = taken.has(stem) ? `${stem.replace(/_$/, '')}_${spelt.size}` : stem;
    while (taken.has(wish)) wish += '_';
    taken.add(wish);
    spelt.set(name, wish);
  }
  return spelt;
}

const nameUse = (spelt: string, name: string) => spelt !== name && printUse('name', { is: name });

const line = (...parts: readonly (string | false | undefined)[]) => parts.filter(Boolean).join(' ');

const described = (text: string | undefined, indent: string, rest: string) =>
  text === undefined ? indent + rest : `${indent}${printText(text, indent)}\n${indent}${rest}`;

class Printer {
  readonly #schema: Schema;
  readonly #forms: ReadonlyMap<StoredName, Form>;
  readonly #typeNames: ReadonlyMap<string, string>;
  readonly #fieldNames: ReadonlyMap<string, string>;

  constructor(schema: Schema, forms: ReadonlyMap<StoredName, Form>) {
    this.#schema = schema;
    this.#forms = forms;
    const compress = (name: StoredName) => schema.context.compressName(name);
    const properties = [...forms.values()].flatMap(declaredProperties);
    const scalars = new Set(
      properties.flatMap(([, range]) => SCALAR_NAMES.get(rangeName(range)) ?? []),
    );
    const reserved = [...STANDARD_SCALARS, ...scalars, ...ARGUMENT_ENUMS.map(({ name }) => name)];
    this.#typeNames = spell([...forms.keys()].map(compress), reserved);
    this.#fieldNames = spell(properties.map(([name]) => compress(name)));
  }

  definition(storedName: StoredName): string {
    const { context, classes, enums } = this.#schema;
    const rest = new Remainder(printDefinition(context, storedName, this.#forms.get(storedName)!));
    const [name, kind] = [rest.take('@id') as string, rest.take('@type')];
    const spelt = this.#typeNames.get(name)!;
    const description = rest.takeText('@documentation', '@comment');
    const definition = classes.get(storedName);

    let [head, uses, members] = [`scalar ${spelt}`, [printUse('foreign')], [] as string[]];
    if (enums.has(storedName)) [head, uses, members] = [`enum ${spelt}`, [], takeValues(rest)];
    if (definition) {
      const lists = [
        takeFieldLists('unique', definition, rest),
        takeFieldLists('index', definition, rest),
      ];
      head = line(
        rest.take('@abstract') ? 'interface' : 'type',
        spelt,
        this.#interfaces(definition),
      );
      uses = [
        ...this.#classUses(definition, rest),
        ...(kind === 'TaggedUnion' ? [printUse('taggedUnion')] : []),
        ...lists.flatMap(({ directive, others }) =>
          others.map((fields) => printUse(directive, { fields })),
        ),
      ];
      members = this.#fields(definition, rest, lists);
    }
    const json = rest.print();
    const body = members.length > 0 && `{\n${members.join('\n')}\n}`;
    return described(
      description,
      '',
      line(head, nameUse(spelt, name), ...uses, json && printUse('class', { json }), body),
    );
  }

  #interfaces({ ancestors }: ClassDefinition): string | false {
    const names = [...ancestors]
      .filter(({ abstract }) => abstract)
      .map(({ name }) => this.#typeNames.get(name));
    return names.length > 0 && `implements ${names.join(' & ')}`;
  }

  #classUses(definition: ClassDefinition, rest: Remainder): string[] {
    // `implements` gives only the interfaces that no other ancestor has.
    const ancestors = [...definition.ancestors];
    const implied = ancestors
      .filter((one) => one.abstract && !ancestors.some((other) => other.ancestors.has(one)))
      .map(({ name }) => name);
    const from = ([rest.take('@inherits') ?? []].flat() as string[]).filter(
      (name) => !implied.includes(name),
    );
    const isEmbedded = rest.take('@subdocument') !== undefined;
    const { '@type': kind, '@fields': fields } = (rest.take('@key') ?? {}) as JsonObject;
    const isKeyImplied =
      kind === undefined || (kind === 'Random' && isEmbedded && !definition.abstract);
    const base = rest.take('@base');
    return [
      from.length > 0 && printUse('inherits', { from }),
      isEmbedded && printUse('embedded'),
      !isKeyImplied && printUse('key', { fields, kind: kind === 'Lexical' ? undefined : kind }),
      base !== undefined && printUse('base', { is: base }),
      rest.take('@shared') !== undefined && printUse('shared'),
      rest.take('@unfoldable') !== undefined && printUse('unfoldable'),
    ].filter((use) => use !== false);
  }

  /** An inherited field is repeated if an interface has it, as GraphQL asks, or if the class adds to it. */
  #fields(definition: ClassDefinition, rest: Remainder, lists: readonly FieldLists[]): string[] {
    const form = this.#forms.get(definition.storedName)!;
    const groups = form['@oneOf'] ?? [];
    const groupOf = new Map(
      groups.flatMap((group, at) => propertiesOf(group).map(([name]) => [name, at])),
    );
    const own = new Map(declaredProperties(form));
    rest.take('@oneOf');

    return [...definition.fields.values()].flatMap((field) => {
      const { name, storedName } = field;
      const holders = [...definition.ancestors].filter(({ fields }) => fields.has(storedName));
      const declared = own.get(storedName);
      const range = declared ?? this.#inheritedRange(field, holders);
      const group = groupOf.get(storedName);
      const isPlain = declared !== undefined && group === undefined;
      if (isPlain) rest.take(name);

      const defaultPath = ['@metadata', 'varve', 'fields', name, 'default'];
      const isOptionalList =
        isPlain && field.family.kind === 'list' && jsonEquals(rest.get(...defaultPath), []);
      if (isOptionalList) rest.take(...defaultPath);
      const description = rest.takeText('@documentation', '@properties', name);
      const additions = line(
        ...lists.map(({ directive, singles }) => singles.has(name) && printUse(directive)),
        ...takeSettings(rest, name),
      );
      const isNeeded =
        declared ?? description ?? (additions || holders.find(({ abstract }) => abstract));
      if (isNeeded === undefined) return [];

      const hasSameType = ({ fields }: ClassDefinition) => widensTo(fields.get(storedName)!, field);
      const spelt = this.#fieldNames.get(name)!;
      const text = line(
        `${spelt}: ${this.#type(range, isOptionalList)}`,
        nameUse(spelt, name),
        group !== undefined &&
          printUse('choice', { group: groups.length > 1 ? String(group + 1) : undefined }),
        isPlain && holders.some(hasSameType) && printUse('redeclared'),
        additions,
      );
      return described(description, '  ', text);
    });
  }

  /** As the ancestor with the narrowest declaration has it. */
  #inheritedRange(field: Field, holders: readonly ClassDefinition[]): RangeForm {
    for (const holder of holders) {
      const declared = declaredProperties(this.#forms.get(holder.storedName)!).find(
        ([name]) => name === field.storedName,
      );
      if (declared && widensTo(holder.fields.get(field.storedName)!, field)) return declared[1];
    }
    throw new Error(`No ancestor declares ${field.name}`);
  }

  /** With the directives that are part of the range. */
  #type(range: RangeForm, isOptionalList: boolean): string {
    const target = rangeName(range);
    const item =
      SCALAR_NAMES.get(target) ?? this.#typeNames.get(this.#schema.context.compressName(target))!;
    if (typeof range === 'string') return `${item}!`;
    const { '@min_cardinality': min, '@max_cardinality': max, '@dimensions': depth = 1 } = range;
    const type = {
      Optional: item,
      List: `[${item}!]${isOptionalList ? '' : '!'}`,
      Set: `[${item}!]${min ? '!' : ''} ${printUse('set', { min, max })}`,
      Array: '['.repeat(depth) + item + ']'.repeat(depth),
    }[range['@type']];
    return line(type, range['@unfold'] && printUse('unfold'));
  }
}

function takeValues(rest: Remainder): string[] {
  if (!hasLiteral(rest.get('@value')!)) return [];
  const values = rest.take('@value') as string[];
  const names = spell(values, ['true', 'false', 'null']);
  return values.map((value) => {
    const spelt = names.get(value)!;
    return described(
      rest.takeText('@documentation', '@values', value),
      '  ',
      line(spelt, nameUse(spelt, value)),
    );
  });
}

interface FieldLists {
  readonly directive: keyof typeof FIELD_LISTS;
  readonly singles: ReadonlySet<string>;
  readonly others: readonly Json[];
}

/** The reader puts the lists of single fields first and by name, so only those that lie so go on their fields. */
function takeFieldLists(
  directive: FieldLists['directive'],
  { fields }: ClassDefinition,
  rest: Remainder,
): FieldLists {
  const written = rest.get(...FIELD_LISTS[directive]);
  // Settings may have been stored in any form. What no directive can say stays in the JSON.
  const isField = (one: Json) => [...fields.values()].some(({ name }) => name === one);
  const isList = (one: Json) =>
    isJsonArray(one) && one.length > 0 && one.every((name) => isField(name) || isTimeName(name));
  const all = (isJsonArray(written) && written.every(isList) ? written : []) as string[][];
  if (all.length > 0) rest.take(...FIELD_LISTS[directive]);
  const end = all.findIndex(
    (names, at) =>
      names.length > 1 ||
      !isField(names[0]!) ||
      (at > 0 && compareText(all[at - 1]![0]!, names[0]!) >= 0),
  );
  const count = end < 0 ? all.length : end;
  return { directive, singles: new Set(all.slice(0, count).flat()), others: all.slice(count) };
}
