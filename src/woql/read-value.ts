/** Reads the values in a query, in all the forms that clients send. */
import { printJson } from '../json/print.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import { DEFAULT_CONTEXT, type Context } from '../model/context.ts';
import { getDatatype } from '../model/datatypes/catalog.ts';
import type { Step } from '../model/report.ts';
import { leafTerm } from '../model/triples/document-triples.ts';
import { LANG_STRING } from '../model/triples/triple.ts';
import { badCast, malformed, unusable } from './errors.ts';
import type { Scope } from './scope.ts';
import {
  fromPlainJson,
  requireLiteral,
  scalarLiteral,
  toPlainJson,
  XDD_JSON,
} from './values/literals.ts';
import { Dictionary, isList, isLiteral, type Term } from './values/term.ts';

/** What a name without a prefix is expanded against. */
export type Base = '@base' | '@schema';

export function expand(context: Context, written: string, base: Base): string {
  const iri = context.getIri(written);
  if (iri === undefined)
    throw unusable(context.explainRefusal(written, base === '@base' ? 'id' : 'name').text);
  return base === '@schema' && iri === context.base + written ? context.schema + written : iri;
}

/** The nodes in a value or in a list of values, as they are written. */
export function nodesIn(input: Json | undefined): string[] {
  if (isJsonArray(input)) return input.flatMap(nodesIn);
  if (!isJsonObject(input)) return [];
  if (typeof input['node'] === 'string') return [input['node']];
  return isJsonArray(input['list']) ? nodesIn(input['list']) : [];
}

export class ValueReader {
  readonly #context: Context;
  readonly #scope: Scope;
  readonly #meant: ReadonlyMap<string, string> | undefined;

  /** `meant` maps a node with an unescaped key to the IRI of its document. */
  constructor(context: Context, scope: Scope, meant?: ReadonlyMap<string, string>) {
    this.#meant = meant;
    this.#context = context;
    this.#scope = scope;
  }

  read(input: Json | undefined, path: readonly Step[], base: Base = '@base'): Term {
    if (isJsonArray(input))
      return input.map((member, at) => this.read(member, [...path, at], base));
    if (!isJsonObject(input)) throw malformed(path, 'a value, such as {"variable": "X"}', input);
    const { node, variable, data, list, dictionary } = input;
    const named = (key: string, name: Json) => {
      if (typeof name !== 'string') throw malformed([...path, key], 'a string', name);
      return name;
    };
    if (node !== undefined) {
      const iri = expand(this.#context, named('node', node), base);
      return this.#meant?.get(iri) ?? iri;
    }
    if (variable !== undefined) return this.#scope.variable(named('variable', variable));
    if (data !== undefined) return readData(data, [...path, 'data']);
    if (isJsonArray(list)) return this.read(list, [...path, 'list'], base);
    if (isJsonObject(dictionary)) return this.#dictionary(dictionary, [...path, 'dictionary']);
    if ('@value' in input) return readData(input, path);
    if (input['@type'] === 'True') return scalarLiteral(true);
    throw malformed(path, 'a value with a node, variable, data, list or dictionary', input);
  }

  #dictionary({ data = [] }: JsonObject, above: readonly Step[]): Dictionary {
    if (!isJsonArray(data)) throw malformed([...above, 'data'], 'a list of fields', data);
    return new Dictionary(
      data.flatMap((pair, at) => {
        const path = [...above, 'data', at];
        const { field, value = null } = isJsonObject(pair) ? pair : ({} as JsonObject);
        if (typeof field !== 'string') throw malformed(path, 'a field and its value', pair);
        if (value === null) return [];
        const base = field === '@type' ? '@schema' : '@base';
        return [[field, plain(this.read(value, [...path, 'value'], base))] as const];
      }),
    );
  }
}

/** Constants under a dictionary's field are plain JSON, as those of a document are. */
function plain(term: Term): Term {
  if (isList(term)) return term.map(plain);
  return isLiteral(term) ? fromPlainJson(toPlainJson(term)) : term;
}

function readData(data: Json, path: readonly Step[]): Term {
  if (data === null || isJsonArray(data)) throw malformed(path, 'a literal', data);
  if (!isJsonObject(data)) return scalarLiteral(data);
  const { '@type': type, '@value': value, '@language': language } = data;
  if (value !== undefined && language !== undefined) {
    const datatype = getDatatype(LANG_STRING)!;
    const tagged = datatype.read({ '@lang': language, '@value': value });
    if (tagged === undefined) throw badCast(data, LANG_STRING);
    return leafTerm(tagged, { kind: 'literal', datatype });
  }
  if (value === undefined || typeof type !== 'string')
    throw malformed(path, 'a literal with @type and @value', data);
  const datatype = expand(DEFAULT_CONTEXT, type, '@schema');
  return requireLiteral(
    datatype === XDD_JSON && typeof value !== 'string' ? printJson(value) : value,
    datatype,
  );
}
