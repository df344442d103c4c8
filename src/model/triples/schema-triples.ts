/** The schema graph as triples. Each keyword `@k` is the predicate `sys:k`. */
import { isJsonArray, type Json, type JsonObject } from '../../json/value.ts';
import { type Context, CONTEXT_KEY, DEFAULT_CONTEXT, SYS } from '../context.ts';
import { type Form, isKeyword, type RangeForm } from '../definitions/canonical.ts';
import { definitionsOf, printDefinition } from '../definitions/print.ts';
import { CONTEXT_IRI } from '../definitions/read.ts';
import { escapeFragment } from '../escape.ts';
import { propertySegment } from '../ids.ts';
import type { Schema } from '../schema.ts';
import { nameIri, type StoredName } from '../stored-iri.ts';
import { addJsonValue } from './json-triples.ts';
import {
  addList,
  countLiteral,
  RDF_NIL,
  RDF_TYPE,
  stringLiteral,
  type Term,
  type Triple,
} from './triple.ts';

/** The triples of the context, then those of each definition. */
export function schemaTriples(schema: Schema): Triple[] {
  return definitionsOf(schema).flatMap(([key, definition]) =>
    definitionTriples(schema.context, key, definition),
  );
}

/** The triples of one entry of a schema's `definitions`. The first gives its type. */
export function definitionTriples(context: Context, key: string, definition: JsonObject): Triple[] {
  const root = key === CONTEXT_KEY ? CONTEXT_IRI : nameIri(key as StoredName);
  const writer = new DefinitionWriter(context, root);
  const metadata = printDefinition(context, key, definition)['@metadata'];
  const parts = { ...definition, ...(metadata !== undefined && { '@metadata': metadata }) };
  writer.node(root, key === CONTEXT_KEY ? 'Context' : (definition as Form)['@type'], parts);
  return writer.triples;
}

class DefinitionWriter {
  readonly triples: Triple[] = [];
  readonly #context: Context;
  readonly #root: string;

  constructor(context: Context, root: string) {
    this.#context = context;
    this.#root = root;
  }

  node(subject: string, type: string, parts: JsonObject): string {
    this.#add(subject, RDF_TYPE, SYS + type);
    for (const [key, value] of Object.entries(parts)) {
      if (key === '@type') continue;
      if (isKeyword(key)) {
        const objects = this.#keyword(`${subject}/${key}`, key, value);
        for (const object of objects) this.#add(subject, SYS + key.slice(1), object);
      } else if (type === 'Context') {
        const pair = { '@prefix': key, '@url': value };
        this.#add(subject, `${SYS}prefix_pair`, this.node(`${subject}/${key}`, 'Prefix', pair));
      } else {
        const name = key as StoredName;
        this.#add(subject, nameIri(name), this.#range(subject, name, value as RangeForm));
      }
    }
    return subject;
  }

  #keyword(node: string, keyword: string, value: Json): Term[] {
    const names = value as StoredName[];
    const objects = value as JsonObject[];
    const list = (members: readonly Term[]) => [addList(this.triples, `${node}/`, members)];
    switch (keyword) {
      case '@class':
        return [nameIri(value as StoredName)];
      case '@inherits':
        return names.map(nameIri);
      case '@fields':
        return list(names.map(nameIri));
      case '@value':
        return list(names.map((name) => this.#enumValue(name)));
      case '@authors':
        return list(names.map(stringLiteral));
      case '@key':
        return [this.node(node, (value as Form)['@type'], value as Form)];
      case '@oneOf':
        return objects.map((group, at) => this.node(`${node}/${at}`, 'Choice', group));
      case '@documentation':
        return objects.map((entry, at) => {
          const position = objects.length > 1 && { '@index': at };
          return this.node(`${node}/${at}`, 'Documentation', { ...entry, ...position });
        });
      case '@properties':
        return [this.#texts(node, 'Property', value, (name) => nameIri(name as StoredName))];
      case '@values':
        return [this.#texts(node, 'Enum', value, (name) => this.#enumValue(name))];
      case '@metadata':
      case CONTEXT_KEY:
        return [addJsonValue(this.triples, node, value)];
      default:
        if (value === true || isJsonArray(value)) return [RDF_NIL];
        return [typeof value === 'number' ? countLiteral(value) : stringLiteral(value as string)];
    }
  }

  #range(holder: string, property: StoredName, range: RangeForm): Term {
    if (typeof range === 'string') return nameIri(range);
    const segment = propertySegment(this.#context.compressName(property));
    const name = escapeFragment(DEFAULT_CONTEXT.compressName(range['@class']));
    return this.node(`${holder}/${segment}/${range['@type']}+${name}`, range['@type'], range);
  }

  #texts(node: string, kind: string, texts: Json, predicateOf: (name: string) => string): string {
    this.#add(node, RDF_TYPE, `${SYS}${kind}Documentation`);
    for (const [name, text] of Object.entries(texts as JsonObject)) {
      const object =
        typeof text === 'string'
          ? stringLiteral(text)
          : this.node(`${node}/${escapeFragment(name)}`, 'DocumentationLabelComment', text as Form);
      this.#add(node, predicateOf(name), object);
    }
    return node;
  }

  #enumValue(value: string): string {
    return `${this.#root}/${escapeFragment(value)}`;
  }

  #add(subject: string, predicate: string, object: Term): void {
    this.triples.push({ subject, predicate, object });
  }
}
