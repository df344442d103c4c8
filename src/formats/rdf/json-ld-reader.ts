/**
 * The library expands the document. The step from there to triples is taken here, because the
 * library's own rounds numbers, and rewrites the digits of doubles.
 */
import jsonld from 'jsonld';
import { VarveError } from '../../common/errors.ts';
import { ExactNumber, isJsonNumber, isWhole } from '../../json/number.ts';
import { parseJson } from '../../json/parse.ts';
import { printJson } from '../../json/print.ts';
import {
  isJsonArray,
  isJsonObject,
  type Json,
  type JsonObject,
  MAX_JSON_DEPTH,
} from '../../json/value.ts';
import { XSD } from '../../model/context.ts';
import { asList } from '../../model/definitions/form/form-reader.ts';
import { show } from '../../model/report.ts';
import {
  addList,
  LANG_STRING,
  type Literal,
  RDF_JSON,
  RDF_TYPE,
  type Term,
  type Triple,
  XSD_BOOLEAN,
  XSD_DECIMAL,
  XSD_STRING,
} from '../../model/triples/triple.ts';
import type { Job } from '../worker/job.ts';
import { requireFewValues, requireRoomToParse, requireSmallContexts } from './json-ld-limits.ts';
import { toPortableIri } from './portable.ts';
import { prefixesOf, syntaxError } from './syntax.ts';

/** A list is an array in an object, and the document lies in `@graph`. */
const MAX_DEPTH = 2 * MAX_JSON_DEPTH + 8;
/** The file is parsed as a whole. */
const MAX_LENGTH = 128 * 1024 * 1024;
const NODES_AT_ONCE = 200;

/** The library's warnings that mean a value would be dropped. */
const LOSSES = new Set([
  'free-floating scalar',
  'invalid property',
  'object with only @list',
  'object with only @value',
  'reserved @id value',
  'reserved @reverse value',
]);

interface Warning {
  readonly event: { readonly code: string; readonly message: string; readonly details: unknown };
  readonly next: () => void;
}

type Processor = () => { expand(input: Json, options: object): Promise<Json> };

export async function readJsonLd(
  text: AsyncIterable<string>,
  add: (triple: Triple) => void,
  job: Job,
): Promise<void> {
  const { context } = job.schema;
  let whole = '';
  for await (const chunk of text) {
    if ((whole += chunk).length <= MAX_LENGTH) continue;
    throw new VarveError('LIMIT_EXCEEDED', `A JSON-LD file may have ${MAX_LENGTH} characters`);
  }
  requireRoomToParse(whole, job.memoryBytes);
  const parsed = parseJson(whole, { maxDepth: MAX_DEPTH });
  const parts = [...partsOf(parsed)];
  for (const part of parts) requireFewValues(part, job.memoryBytes);
  requireSmallContexts(parsed, whole.length);
  const options = {
    base: toPortableIri(context.base),
    // A document may use the names and prefixes of the database without declaring them.
    expandContext: {
      '@vocab': toPortableIri(context.schema),
      ...Object.fromEntries(prefixesOf(context)),
    },
    documentLoader: (url: string) => job.fetchContext(url),
    eventHandler({ event, next }: Warning) {
      if (!LOSSES.has(event.code)) return next();
      const message = `The JSON-LD would lose data. ${event.message} ${show(event.details as Json)}`;
      throw new VarveError('BAD_INPUT', message);
    },
  };
  // A processor caches contexts, with what they import. Each file gets its own, so that no file
  // can use what another was allowed to fetch.
  const processor = (jsonld as unknown as Processor)();
  const walk = new ExpandedWalk(add);
  for (const part of parts) {
    const numbers = new NumberPlaceholders();
    const expanded = await processor.expand(numbers.hide(part), options).catch((error: unknown) => {
      throw syntaxError('JSON-LD', error);
    });
    for (const node of numbers.restore(expanded) as JsonObject[]) walk.term(node);
  }
}

/** An expanded node takes many times the memory, so a long list of nodes is expanded in parts. */
function* partsOf(document: Json): Generator<Json> {
  if (!isJsonArray(document) && !isJsonObject(document)) {
    throw new VarveError('BAD_INPUT', `Expected a JSON-LD object or array, got ${show(document)}`);
  }
  const { '@graph': nodes, ...rest } = isJsonArray(document) ? { '@graph': document } : document;
  if (!isJsonArray(nodes) || Object.keys(rest).some((key) => key !== '@context')) {
    yield document;
    return;
  }
  for (let at = 0; at < nodes.length; at += NODES_AT_ONCE) {
    yield { ...rest, '@graph': nodes.slice(at, at + NODES_AT_ONCE) };
  }
}

/** The library knows only doubles, so it gets each exact number as a double too large for `parseJson` to give. */
class NumberPlaceholders {
  static readonly #FIRST = 2 ** 80;
  static readonly #STEP = 2 ** 28;
  readonly #hidden: ExactNumber[] = [];

  hide(value: Json): Json {
    return mapLeaves(value, (leaf) =>
      leaf instanceof ExactNumber
        ? NumberPlaceholders.#FIRST + NumberPlaceholders.#STEP * (this.#hidden.push(leaf) - 1)
        : leaf,
    );
  }

  restore(value: Json): Json {
    if (this.#hidden.length === 0) return value;
    return mapLeaves(value, (leaf) =>
      typeof leaf === 'number' && leaf >= NumberPlaceholders.#FIRST
        ? this.#hidden[(leaf - NumberPlaceholders.#FIRST) / NumberPlaceholders.#STEP]!
        : leaf,
    );
  }
}

function mapLeaves(value: Json, map: (leaf: Json) => Json): Json {
  if (isJsonArray(value)) return value.map((member) => mapLeaves(member, map));
  if (!isJsonObject(value)) return map(value);
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [key, mapLeaves(inner, map)]),
  );
}

/** Gives the triples of nodes in expanded form. Named graphs count as part of the default one. */
class ExpandedWalk {
  readonly #add: (triple: Triple) => void;
  #unnamed = 0;

  constructor(add: (triple: Triple) => void) {
    this.#add = add;
  }

  term(item: JsonObject): Term {
    if ('@value' in item) return literalOf(item);
    if (!('@list' in item)) return this.#node(item);
    const members = this.#terms(item['@list']);
    const cells: Triple[] = [];
    const head = addList(cells, `${this.#newBlank()}.`, members);
    for (const triple of cells) this.#add(triple);
    return head;
  }

  #node(node: JsonObject): string {
    const id = node['@id'] as string | undefined;
    const subject = id === undefined ? this.#newBlank() : id.replace(/^_:/, '_:named-');
    for (const [key, value] of Object.entries(node)) {
      if (key === '@graph' || key === '@included') {
        this.#terms(value);
      } else if (key === '@reverse') {
        for (const [predicate, holders] of Object.entries(value as JsonObject)) {
          for (const holder of this.#terms(holders) as string[]) {
            this.#add({ subject: holder, predicate, object: subject });
          }
        }
      } else if (key === '@type') {
        for (const object of asList(value) as string[])
          this.#add({ subject, predicate: RDF_TYPE, object });
      } else if (!key.startsWith('@')) {
        for (const object of this.#terms(value)) this.#add({ subject, predicate: key, object });
      }
    }
    return subject;
  }

  #terms(items: Json): Term[] {
    return (items as JsonObject[]).map((item) => this.term(item));
  }

  #newBlank(): string {
    return `_:node-${this.#unnamed++}`;
  }
}

function literalOf({ '@value': value, '@type': type, '@language': language }: JsonObject): Literal {
  if (type === '@json') return { text: printJson(value), datatype: RDF_JSON };
  const text = typeof value === 'string' ? value : printJson(value);
  if (typeof language === 'string') return { text, datatype: LANG_STRING, language };
  if (typeof type === 'string') return { text, datatype: type };
  if (isJsonNumber(value))
    return { text, datatype: isWhole(value) ? `${XSD}integer` : XSD_DECIMAL };
  return { text, datatype: typeof value === 'boolean' ? XSD_BOOLEAN : XSD_STRING };
}
