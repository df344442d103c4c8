/** Each document is one tree in `@graph`, with its parts inside it and its lists as `@list`. */
import { printJson } from '../../json/print.ts';
import type { Json, JsonObject } from '../../json/value.ts';
import { XSD } from '../../model/context.ts';
import { Graph } from '../../model/triples/graph.ts';
import {
  type Literal,
  RDF_FIRST,
  RDF_LIST,
  RDF_NIL,
  RDF_REST,
  RDF_TYPE,
  type Term,
  XSD_BOOLEAN,
  XSD_STRING,
} from '../../model/triples/triple.ts';
import { toPortableIri } from './portable.ts';
import { prefixesOf, type RdfWriter, shortener } from './syntax.ts';

export const jsonLdWriter: RdfWriter = {
  // JSON has an escape for everything.
  unwritable: /(?!)/,
  layout(context) {
    const prefixes = prefixesOf(context);
    const vocabulary = toPortableIri(context.schema);
    const shorten = shortener(prefixes);
    const nameOf = (iri: string) => {
      const short = shorten(iri);
      if (!short) return iri;
      const isBare = vocabulary + short.local === iri && !prefixes.has(short.local);
      return isBare ? short.local : `${short.prefix}:${short.local}`;
    };
    const terms = { '@vocab': vocabulary, ...Object.fromEntries(prefixes) };
    return {
      start: `{"@context":${printJson(terms)},\n"@graph":[`,
      item(triples) {
        const tree = new TreeWriter(new Graph(triples), nameOf).term(triples[0]!.subject);
        return `\n${printJson(tree)}`;
      },
      between: ',',
      end: '\n]}\n',
    };
  },
};

class TreeWriter {
  readonly #graph: Graph;
  readonly #nameOf: (iri: string) => string;
  readonly #written = new Set<string>();

  constructor(graph: Graph, nameOf: (iri: string) => string) {
    this.#graph = graph;
    this.#nameOf = nameOf;
  }

  term(term: Term): Json {
    if (typeof term !== 'string') return this.#literal(term);
    if (term === RDF_NIL) return { '@list': [] };
    if (this.#written.has(term)) return { '@id': term };
    this.#written.add(term);
    const description = this.#graph.describe(term);
    if (description.get(RDF_TYPE)?.includes(RDF_LIST)) return this.#list(term);

    const node: Record<string, Json> = { '@id': term };
    for (const [predicate, objects] of description) {
      const isType = predicate === RDF_TYPE;
      const values = objects.map((one) => (isType ? this.#nameOf(one as string) : this.term(one)));
      node[isType ? '@type' : this.#nameOf(predicate)] = values.length === 1 ? values[0]! : values;
    }
    return node;
  }

  #list(head: string): JsonObject {
    const members: Json[] = [];
    for (let cell = head; cell !== RDF_NIL;) {
      const description = this.#graph.describe(cell);
      members.push(this.term(description.get(RDF_FIRST)![0]!));
      cell = description.get(RDF_REST)![0] as string;
    }
    return { '@list': members };
  }

  #literal({ text, datatype, language }: Literal): Json {
    if (language !== undefined) return { '@value': text, '@language': language };
    if (datatype === XSD_STRING) return text;
    if (datatype === XSD_BOOLEAN) return text === 'true';
    if (datatype === `${XSD}integer` && Number.isSafeInteger(Number(text))) return Number(text);
    return { '@value': text, '@type': this.#nameOf(datatype) };
  }
}
