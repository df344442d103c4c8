/** Class frames: a definition with all that it inherits, and its ranges spelt out. */
import { VarveError } from '../common/errors.ts';
import { compareText } from '../json/text.ts';
import type { Json, JsonObject } from '../json/value.ts';
import { CONTEXT_KEY } from './context.ts';
import {
  FAMILY_NAMES,
  JSON_RANGE,
  UNIT_RANGE,
  type DocumentationForm,
  type Form,
} from './definitions/canonical.ts';
import { printDefinition } from './definitions/print.ts';
import { renameIn } from './definitions/rename.ts';
import { show } from './report.ts';
import {
  type ClassDefinition,
  concreteClasses,
  type Field,
  type Range,
  type Schema,
} from './schema.ts';
import { nameIri, type StoredName } from './stored-iri.ts';

export interface FrameOptions {
  /** Short names, which is the default, or full IRIs. */
  readonly compress?: boolean;
  /** Whether an abstract range is the list of its concrete descendants, which is the default. */
  readonly expandAbstract?: boolean;
}

const MARKERS = ['abstract', 'subdocument', 'unfoldable', 'shared'] as const;

/** The frame of a class, tagged union or enum, by any spelling of its name. */
export function requireFrame(schema: Schema, type: string, options?: FrameOptions): JsonObject {
  const name = schema.context.getName(type);
  if (name !== undefined && (schema.classes.has(name) || schema.enums.has(name))) {
    return new Framer(schema, options).frame(name);
  }
  throw new VarveError('NOT_FOUND', `The schema has no class or enum ${show(type)}`);
}

/** The context under `@context`, and every frame under its name. */
export function allFrames(schema: Schema, options?: FrameOptions): JsonObject {
  const { context } = schema;
  const framer = new Framer(schema, options);
  const names = [...schema.classes.keys(), ...schema.enums.keys()].sort(compareText);
  return {
    [CONTEXT_KEY]: {
      ...printDefinition(context, CONTEXT_KEY, context.definition),
      '@type': 'Context',
    },
    ...Object.fromEntries(names.map((name) => [framer.name(name), framer.frame(name)])),
  };
}

class Framer {
  readonly name: (name: StoredName) => string;
  readonly #schema: Schema;
  readonly #expandAbstract: boolean;
  /**
   * Caches the expansions of abstract ranges, since every subclass repeats the ranges of its
   * parents.
   */
  readonly #expansions = new Map<ClassDefinition, Json>();

  constructor(schema: Schema, { compress = true, expandAbstract = true }: FrameOptions = {}) {
    this.name = compress ? (name) => schema.context.compressName(name) : nameIri;
    this.#schema = schema;
    this.#expandAbstract = expandAbstract;
  }

  frame(name: StoredName): JsonObject {
    const definition = this.#schema.classes.get(name);
    const form = this.#form(name);
    const lineage = [...(definition?.ancestors ?? [])].map(({ storedName }) =>
      this.#form(storedName),
    );
    const texts = withInheritedTexts([form, ...lineage]);
    const annotations = {
      ...(texts.length > 0 && { '@documentation': texts.length === 1 ? texts[0]! : texts }),
      ...(form['@metadata'] !== undefined && { '@metadata': form['@metadata'] }),
    };
    if (!definition) return { '@type': 'Enum', '@values': form['@value'] ?? [], ...annotations };

    const parents = [...definition.ancestors].map(({ storedName }) => this.name(storedName));
    const groups = definition.choices.map((group) => this.#properties(group));
    return {
      '@type': 'Class',
      ...(parents.length > 0 && { '@inherits': parents.sort(compareText) }),
      ...(form['@key'] && { '@key': form['@key'] }),
      ...Object.fromEntries(MARKERS.filter((it) => definition[it]).map((it) => [`@${it}`, []])),
      ...annotations,
      ...(groups.length > 0 && { '@oneOf': groups }),
      ...this.#properties([...definition.fields.values()].filter(({ choice }) => !choice)),
    };
  }

  #form(name: StoredName): Form {
    const form = this.#schema.definitions.get(name) as Form;
    return renameIn(form, { type: this.name, property: this.name });
  }

  #properties(fields: readonly Field[]): JsonObject {
    return Object.fromEntries(
      fields.map((field) => [this.name(field.storedName), this.#field(field)]),
    );
  }

  #field({ family, range }: Field): Json {
    if (family.kind === 'required') return this.#range(range);
    const isBounded = family.kind === 'set' && (family.min > 0 || family.max < Infinity);
    return {
      '@type': FAMILY_NAMES[family.kind],
      '@class': this.#range(range),
      ...(family.kind === 'array' && { '@dimensions': family.dimensions }),
      ...(isBounded && { '@min': family.min, '@max': family.max < Infinity ? family.max : 'inf' }),
    };
  }

  #range(range: Range): Json {
    switch (range.kind) {
      case 'literal':
        return this.name(range.datatype.iri as StoredName);
      case 'unit':
        return this.name(UNIT_RANGE);
      case 'json':
        return this.name(JSON_RANGE);
      case 'foreign':
        return {
          '@type': 'Foreign',
          '@class': this.name(this.#schema.context.expandName(range.name)),
        };
      case 'enum':
        return {
          '@type': 'Enum',
          '@id': this.name(range.enum.storedName),
          '@values': range.enum.values,
        };
      case 'class':
        return range.class.abstract && this.#expandAbstract
          ? this.#expansion(range.class)
          : this.#class(range.class);
    }
  }

  #expansion(abstract: ClassDefinition): Json {
    if (!this.#expansions.has(abstract)) {
      this.#expansions.set(
        abstract,
        concreteClasses(abstract).map((one) => this.#class(one)),
      );
    }
    return this.#expansions.get(abstract)!;
  }

  #class({ storedName, subdocument }: ClassDefinition): Json {
    const name = this.name(storedName);
    return subdocument ? { '@class': name, '@subdocument': [] } : name;
  }
}

/** The first form's entries, with what the others say of properties in each language. */
function withInheritedTexts([own, ...ancestors]: readonly Form[]): DocumentationForm[] {
  const byLanguage = new Map(own!['@documentation']?.map((entry) => [entry['@language'], entry]));
  for (const inherited of ancestors.flatMap((form) => form['@documentation'] ?? [])) {
    const { '@language': language, '@properties': texts } = inherited;
    if (!texts) continue;
    const entry = byLanguage.get(language) ?? (language ? { '@language': language } : {});
    byLanguage.set(language, { ...entry, '@properties': { ...texts, ...entry['@properties'] } });
  }
  return [...byLanguage.values()];
}
