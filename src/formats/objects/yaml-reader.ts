/** YAML 1.2 as JSON values. This runs in the worker, and holds the whole file. */
import { isMap, isSeq, LineCounter, type Node, parseAllDocuments, visit } from 'yaml';
import { VarveError } from '../../common/errors.ts';
import { isJsonArray, isJsonObject, type Json, toJson } from '../../json/value.ts';
import { readDecimal } from '../../model/datatypes/number-types.ts';
import { show } from '../../model/report.ts';
import { noListUnder } from './json-outline.ts';
import type { JsonAtLine } from './json-splitter.ts';

/** The library counts each use of an anchor, and a file of records may well use one in each. */
const ALIASES_PER_CHARACTER = 0.2;

/** The file's documents, or the members of those that are lists, or of the list at the dotted path `under`. */
export function readYaml(text: string, under = ''): { objects: JsonAtLine[]; isOne: boolean } {
  const lineCounter = new LineCounter();
  const lineOf = (node: unknown) =>
    lineCounter.linePos((node as Node | undefined)?.range?.[0] ?? 0).line;
  const documents = parseAllDocuments(text, { lineCounter, merge: true, stringKeys: true });
  const path = under === '' ? [] : under.split('.');
  const objects: JsonAtLine[] = [];

  for (const document of documents) {
    const [error] = document.errors;
    if (error) throw new VarveError('BAD_INPUT', error.message.replace(/:\n.*/s, ''));
    visit(document, {
      Scalar(_key, scalar) {
        if (typeof scalar.value === 'number') scalar.value = exactly(scalar.source!, scalar.value);
        else if (scalar.value instanceof Date) scalar.value = scalar.source;
      },
    });
    const maxAliasCount = 100 + text.length * ALIASES_PER_CHARACTER;
    let value: Json | undefined = asJson(() => document.toJS({ maxAliasCount }));
    if (value === null) continue;
    for (const key of path) value = isJsonObject(value) ? value[key] : undefined;
    if (under !== '' && !isJsonArray(value)) throw noListUnder(under);
    const node = document.getIn(path, true);
    for (const [at, member] of (isJsonArray(value) ? value : [value!]).entries()) {
      const line = lineOf(isSeq(node) ? node.items[at] : node);
      if (!isJsonObject(member))
        throw new VarveError('BAD_INPUT', `Line ${line}: expected a mapping, got ${show(member)}`);
      objects.push({ value: member, line });
    }
  }
  return { objects, isOne: documents.length === 1 && isMap(documents[0]!.contents) };
}

/** Every digit is kept. `01234` is a code, and `.inf` has no place in JSON, so both stay text. */
function exactly(source: string, value: number): Json {
  if (/^0\d/.test(source) || !Number.isFinite(value)) return source;
  return readDecimal(source) ?? value;
}

function asJson(resolve: () => unknown): Json {
  try {
    return toJson(resolve());
  } catch (cause) {
    throw new VarveError('BAD_INPUT', `The YAML holds no plain data: ${(cause as Error).message}`);
  }
}
