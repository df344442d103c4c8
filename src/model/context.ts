/**
 * Turns the ids and names that users write into stored ones, and back.
 *
 * Invariant: expanding a compressed id or name gives it back. Where the short form would read as
 * something else, the full IRI is used.
 */
import { VarveError } from '../common/errors.ts';
import type { Json, JsonObject } from '../json/value.ts';
import { SCHEMALESS_TYPE } from './document.ts';
import { show } from './report.ts';
import {
  DEFAULT_BASE,
  DEFAULT_SCHEMA,
  idIri,
  isStorable,
  MAX_ID_BYTES,
  nameIri,
  type StoredId,
  type StoredName,
  toStoredId,
  toStoredName,
} from './stored-iri.ts';

/** The context's `@type`, and its key among the definitions. */
export const CONTEXT_KEY = '@context';

export const SYS = 'http://terminusdb.com/schema/sys#';
export const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#';
export const XSD = 'http://www.w3.org/2001/XMLSchema#';
export const OWL = 'http://www.w3.org/2002/07/owl#';
export const JSON_NAMESPACE = 'http://terminusdb.com/schema/json#';
export const SCHEMALESS_IRI = `${SYS}JSONDocument`;

export const BUILT_IN_PREFIXES: readonly Prefix[] = [
  ['xsd', XSD],
  ['rdf', RDF],
  ['rdfs', 'http://www.w3.org/2000/01/rdf-schema#'],
  ['owl', OWL],
  ...['sys', 'xdd', 'json', 'woql', 'api', 'vio'].map((name): Prefix => [
    name,
    `http://terminusdb.com/schema/${name}#`,
  ]),
];

/**
 * Bounds a repetition to the length of an id, because an unbounded one overflows the regex engine's
 * stack on millions of letters.
 */
const RUN = `{0,${MAX_ID_BYTES - 1}}`;
const ABSOLUTE = new RegExp(`^\\p{L}[\\p{L}\\p{N}+.-]${RUN}://.`, 'su');
const PREFIX = new RegExp(`^[\\p{L}@][\\p{L}\\p{N}_.-]${RUN}(?<!\\.)(?=:)`, 'u');
/** What a context may declare. Text that fits only this has a prefix only where it is declared. */
const DECLARABLE = new RegExp(`^[\\p{L}@_][\\p{L}\\p{N}_.-]${RUN}(?=:)`, 'u');

type Prefix = readonly [name: string, iri: string];
type Namespace = readonly [spelling: string, iri: string];

export const isAbsolute = (text: string): boolean => ABSOLUTE.test(text);
export const isPrefixName = (text: string): boolean => DECLARABLE.exec(`${text}:`)?.[0] === text;

export class Context {
  /** The canonical definition that this context was made from. */
  readonly definition: JsonObject;
  readonly base: string;
  readonly schema: string;
  /** The prefixes that the definition declares, without the built-in ones. */
  readonly prefixes: ReadonlyMap<string, string>;
  readonly metadata: Json | undefined;

  readonly #expansions: ReadonlyMap<string, string>;
  readonly #idNamespaces: readonly Namespace[];
  readonly #nameNamespaces: readonly Namespace[];
  /** Whether a stored id without a colon is its own short form. */
  readonly #keepsPlainIds: boolean;

  constructor(definition: JsonObject) {
    this.definition = definition;
    this.base = definition['@base'] as string;
    this.schema = definition['@schema'] as string;
    this.metadata = definition['@metadata'];
    const declared = Object.keys(definition)
      .filter((key) => !key.startsWith('@'))
      .sort()
      .map((name): Prefix => [name, definition[name] as string]);
    this.prefixes = new Map(declared);

    const base: Prefix = ['@base', this.base];
    const schema: Prefix = ['@schema', this.schema];
    const builtIn = BUILT_IN_PREFIXES.filter(([name]) => !this.prefixes.has(name));
    this.#expansions = new Map([...builtIn, ...declared, base, schema]);
    this.#idNamespaces = longestFirst(this.base, [...declared, schema]);
    this.#nameNamespaces = longestFirst(this.schema, [...declared, ...builtIn, base]);
    this.#keepsPlainIds =
      this.base === DEFAULT_BASE &&
      !this.#idNamespaces.some(([, iri]) => iri !== DEFAULT_BASE && iri.startsWith(DEFAULT_BASE));
  }

  getId(text: string): StoredId | undefined {
    if (this.base === DEFAULT_BASE && isPlain(text)) {
      return isStorable(text) ? (text as StoredId) : undefined;
    }
    const iri = this.getIri(text);
    const id = iri === undefined ? undefined : toStoredId(iri);
    return id !== undefined && isStorable(id) ? id : undefined;
  }

  /** `sys:JSONDocument` gives `SCHEMALESS_TYPE`. */
  getName(text: string): StoredName | undefined {
    const iri = this.#expand(text, this.schema);
    if (iri === SCHEMALESS_IRI) return SCHEMALESS_TYPE;
    const name = iri === undefined ? undefined : toStoredName(iri);
    return name !== undefined && isStorable(name) ? name : undefined;
  }

  /**
   * Expands text as `getId` does, but with no limit on length. It is for stems and the ids of
   * subdocuments, which are never keys in a layer.
   */
  getIri(text: string): string | undefined {
    return this.#expand(text, this.base);
  }

  expandId(text: string): StoredId {
    return this.getId(text) ?? this.#refuse(text, 'id');
  }

  expandName(text: string): StoredName {
    return this.getName(text) ?? this.#refuse(text, 'name');
  }

  compressId(id: StoredId): string {
    if (this.#keepsPlainIds && !id.includes(':')) return id;
    return this.#compress(idIri(id), this.#idNamespaces, this.base);
  }

  compressName(name: StoredName): string {
    const iri = name === SCHEMALESS_TYPE ? SCHEMALESS_IRI : nameIri(name);
    return this.#compress(iri, this.#nameNamespaces, this.schema);
  }

  /** Why `getId` or `getName` gave nothing for `text`. */
  explainRefusal(text: string, what: 'id' | 'name'): { code: string; text: string } {
    const refusal = (code: string, reason: string) => ({
      code,
      text: `${show(text)} is not a valid ${what}: ${reason}`,
    });
    if (text === '') return refusal('empty_key', 'it is empty');
    const prefix = isAbsolute(text) ? undefined : PREFIX.exec(text)?.[0];
    if (prefix !== undefined && !this.#expansions.has(prefix)) {
      return refusal('unknown_prefix_error', `the context has no prefix ${show(prefix)}`);
    }
    if (prefix === undefined && text.startsWith('@')) {
      return refusal('reserved_keyword_used', 'only keywords start with @');
    }
    return refusal(
      'bad_field_value',
      `it must be well-formed text of at most ${MAX_ID_BYTES} bytes`,
    );
  }

  #refuse(text: string, what: 'id' | 'name'): never {
    throw new VarveError('BAD_INPUT', this.explainRefusal(text, what).text);
  }

  #expand(text: string, namespace: string): string | undefined {
    if (isPlain(text)) return namespace + text;
    if (isAbsolute(text)) return text;
    const prefix = DECLARABLE.exec(text)?.[0] ?? '';
    const iri = this.#expansions.get(prefix);
    if (iri !== undefined) return iri + text.slice(prefix.length + 1);
    return text === '' || text[0] === '@' || PREFIX.test(text) ? undefined : namespace + text;
  }

  #compress(iri: string, namespaces: readonly Namespace[], namespace: string): string {
    const match = namespaces.find(([, start]) => iri.startsWith(start));
    if (!match) return iri;
    const short = match[0] + iri.slice(match[1].length);
    return this.#expand(short, namespace) === iri ? short : iri;
  }
}

export const DEFAULT_CONTEXT = new Context({
  '@base': DEFAULT_BASE,
  '@schema': DEFAULT_SCHEMA,
  '@type': CONTEXT_KEY,
});

function isPlain(text: string): boolean {
  return text !== '' && text[0] !== '@' && !text.includes(':');
}

function longestFirst(unprefixed: string, prefixes: readonly Prefix[]): Namespace[] {
  const namespaces = prefixes.map(([name, iri]): Namespace => [`${name}:`, iri]);
  return [['', unprefixed] as const, ...namespaces].sort((a, b) => b[1].length - a[1].length);
}

/** Whether `text` is the one stored spelling of some id. */
export function isStoredId(text: string): text is StoredId {
  if (isPlain(text)) return isStorable(text);
  return DEFAULT_CONTEXT.getId(idIri(text as StoredId)) === text;
}
