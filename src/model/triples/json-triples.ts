/** Untyped JSON as triples, and back. */
import { hash } from 'node:crypto';
import { isJsonNumber, numberText } from '../../json/number.ts';
import { parseJson } from '../../json/parse.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject, setOwn } from '../../json/value.ts';
import { escapeInPieces } from '../../common/text-pieces.ts';
import { JSON_NAMESPACE, XSD } from '../context.ts';
import { getDatatype } from '../datatypes/catalog.ts';
import { JSON_RANGE } from '../definitions/canonical.ts';
import { escapeFragment, unescapeFragment } from '../escape.ts';
import type { GraphWalk } from './graph-walk.ts';
import {
  addList,
  type Literal,
  RDF_JSON,
  RDF_TYPE,
  stringLiteral,
  type Term,
  type Triple,
  XSD_BOOLEAN,
  XSD_DECIMAL,
} from './triple.ts';

const NULL: Literal = { text: 'null', datatype: `${XSD}token` };
/**
 * The predicate of a field's value that is not an object. A key's leading `@` is doubled, so that
 * no key collides with it.
 */
const WRAPPED = `${JSON_NAMESPACE}@value`;
const DIGITS_IN_NAME = 20;
const SCALAR_KINDS = new Set(['boolean', 'int', 'bigint', 'decimal', 'float']);

type Holder = 'field' | 'document';

/** Adds the value of a field as the node `node`. The nodes inside it are named after that one. */
export function addJsonValue(triples: Triple[], node: string, value: Json): string {
  triples.push({ subject: node, predicate: RDF_TYPE, object: JSON_RANGE });
  const writer = new JsonWriter(triples, node, 'field');
  if (isJsonObject(value)) writer.members(node, value);
  else writer.add(node, WRAPPED, value);
  return node;
}

export function addJsonContent(triples: Triple[], document: string, content: JsonObject): void {
  new JsonWriter(triples, document, 'document').members(document, content);
}

const escapeKey = (key: string) => escapeFragment(key).split('%2B').join('+');

class JsonWriter {
  readonly #triples: Triple[];
  readonly #root: string;
  readonly #holder: Holder;

  constructor(triples: Triple[], root: string, holder: Holder) {
    this.#triples = triples;
    this.#root = root;
    this.#holder = holder;
  }

  members(subject: string, object: JsonObject): void {
    for (const [key, value] of Object.entries(object)) {
      const doubled = this.#holder === 'field' && key.startsWith('@') ? `@${key}` : key;
      this.add(subject, JSON_NAMESPACE + escapeInPieces(doubled, escapeKey), value);
    }
  }

  add(subject: string, predicate: string, value: Json): void {
    this.#triples.push({ subject, predicate, object: this.#term(value, subject + predicate) });
  }

  /** A node is named by a hash of its place, so an edit elsewhere leaves its triples alone. */
  #term(value: Json, place: string): Term {
    if (value === null) return NULL;
    if (typeof value === 'string') return stringLiteral(value);
    if (typeof value === 'boolean') return { text: String(value), datatype: XSD_BOOLEAN };
    if (isJsonNumber(value)) return { text: numberText(value), datatype: XSD_DECIMAL };
    const node = `${this.#root}/JSON/${hash('sha256', place).slice(0, DIGITS_IN_NAME)}`;
    if (isJsonArray(value)) {
      const members = value.map((member, at) => this.#term(member, `${node}/${at}`));
      return addList(this.#triples, `${node}/`, members);
    }
    this.#triples.push({ subject: node, predicate: RDF_TYPE, object: JSON_RANGE });
    this.members(node, value);
    return node;
  }
}

export function readJsonValue(walk: GraphWalk, term: Term, holder: Holder = 'field'): Json {
  if (typeof term !== 'string') {
    walk.refuseForeignDatatype(term);
    return readScalar(term);
  }
  return walk.nested(() => {
    if (walk.isList(term)) {
      return (walk.list(term) ?? []).map((member) => readJsonValue(walk, member, holder));
    }
    if (walk.graph.has(term)) return readJsonNode(walk, term, holder);
    return walk.misfit('a JSON value', term) ?? null;
  });
}

export function readJsonNode(walk: GraphWalk, node: string, holder: Holder): Json {
  const description = walk.open(node);
  const read = (objects: readonly Term[]) =>
    walk.single(objects.map((object) => readJsonValue(walk, object, holder))) ?? null;
  const wrapped = holder === 'field' && description.get(WRAPPED);
  if (wrapped) {
    walk.refuseOthers(description, [WRAPPED]);
    return read(wrapped);
  }
  walk.refuseForeignTypes(description);
  const content: Record<string, Json> = {};
  for (const [predicate, objects] of description) {
    if (predicate === RDF_TYPE) continue;
    const written = predicate.startsWith(JSON_NAMESPACE)
      ? unescapeFragment(predicate.slice(JSON_NAMESPACE.length))
      : undefined;
    const key = holder === 'field' ? written?.replace(/^@@/, '@') : written;
    if (key === undefined || Object.hasOwn(content, key)) walk.refuse(predicate);
    else
      setOwn(
        content,
        key,
        walk.report.within(key, () => read(objects)),
      );
  }
  return content;
}

/** A literal as the JSON value closest to it. */
export function readScalar({ text, datatype, language }: Literal): Json {
  if (language !== undefined) return { '@lang': language, '@value': text };
  if (text === NULL.text && datatype === NULL.datatype) return null;
  if (datatype === RDF_JSON) {
    return parseJson(text);
  }
  const type = getDatatype(datatype);
  return (type && SCALAR_KINDS.has(type.kind) ? type.read(text) : undefined) ?? text;
}
