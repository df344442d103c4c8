/** Triples that belong to no document. TerminusDB shows them only to WOQL. */
import { isJsonNumber, numberText } from '../../json/number.ts';
import { isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { SCHEMALESS_IRI, type Context } from '../../model/context.ts';
import { JSON_RANGE } from '../../model/definitions/canonical.ts';
import { Graph } from '../../model/triples/graph.ts';
import {
  LANG_STRING,
  RDF_FIRST,
  RDF_LIST,
  RDF_REST,
  RDF_TYPE,
  SYS_ARRAY,
  type Term,
} from '../../model/triples/triple.ts';
import type { Source } from './source.ts';

const variable = (name: string) => ({ '@type': 'Value', variable: name });
const node = (iri: string) => ({ '@type': 'Value', node: iri });
const and = (...queries: JsonObject[]) => ({ '@type': 'And', and: queries });
const or = (...queries: JsonObject[]) => ({ '@type': 'Or', or: queries });
const triple = (subject: Json, predicate: Json, object: Json, type = 'Triple') => ({
  '@type': type,
  subject,
  predicate,
  object,
});

const SUBJECT = variable('Subject');

/** A document, a subdocument, or a node of a JSON value or an Array. */
const isTyped = (subject: Json, type: Json) =>
  and(
    triple(subject, node(RDF_TYPE), type),
    or(
      { ...triple(type, node(RDF_TYPE), variable('Kind')), graph: 'schema' },
      ...[SCHEMALESS_IRI, JSON_RANGE, SYS_ARRAY].map((iri) =>
        triple(subject, node(RDF_TYPE), node(iri)),
      ),
    ),
  );

const LIST_STEP = {
  '@type': 'PathOr',
  or: [RDF_REST, RDF_FIRST].map((predicate) => ({ '@type': 'InversePathPredicate', predicate })),
};

const IS_IN_DOCUMENT = or(
  isTyped(SUBJECT, variable('Type')),
  and(
    triple(SUBJECT, node(RDF_TYPE), node(RDF_LIST)),
    {
      ...{ '@type': 'Path', subject: SUBJECT, object: variable('Head') },
      pattern: { '@type': 'PathStar', star: LIST_STEP },
    },
    triple(variable('Holder'), variable('Field'), variable('Head')),
    isTyped(variable('Holder'), variable('HolderType')),
  ),
);

function queryOf(kinds: readonly string[]): JsonObject {
  const patterns = kinds.map((kind) => triple(SUBJECT, variable('P'), variable('O'), kind));
  return {
    '@type': 'Select',
    variables: ['Subject', 'Predicate', 'Object'],
    query: and(
      { '@type': 'Distinct', variables: ['Subject'], query: or(...patterns) },
      { '@type': 'Not', query: IS_IN_DOCUMENT },
      { '@type': 'Optional', query: triple(SUBJECT, variable('Predicate'), variable('Object')) },
    ),
  };
}

const QUERIES = { all: queryOf(['Triple']), changed: queryOf(['AddedTriple', 'DeletedTriple']) };

/** All triples of the plain nodes at a commit, or of those that it changed; and the subjects left with none. */
export async function readPlainTriples(
  source: Source,
  commit: string,
  context: Context,
  which: keyof typeof QUERIES,
): Promise<{ graph: Graph; emptied: string[] }> {
  const iriOf = (written: Json | undefined) =>
    typeof written === 'string' ? (context.getIri(written) ?? written) : source.invalidAnswer();
  function termOf(written: Json | undefined): Term {
    if (!isJsonObject(written)) return iriOf(written);
    const { '@type': type, '@language': language, '@value': value } = written;
    const isText = typeof value === 'string' || typeof value === 'boolean';
    const text = isText
      ? String(value)
      : isJsonNumber(value)
        ? numberText(value)
        : source.invalidAnswer();
    return typeof language === 'string'
      ? { text, datatype: LANG_STRING, language }
      : { text, datatype: iriOf(type) };
  }
  const [graph, emptied] = [new Graph(), [] as string[]];
  for (const row of await source.woql(commit, QUERIES[which])) {
    const subject = iriOf(row['Subject']);
    if ((row['Predicate'] ?? null) === null) emptied.push(subject);
    else graph.add({ subject, predicate: iriOf(row['Predicate']), object: termOf(row['Object']) });
  }
  return { graph, emptied };
}
