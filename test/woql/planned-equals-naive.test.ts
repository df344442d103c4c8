/** The model tries each goal in the order written, against every triple of a plain list. */
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { documentTriples } from '../../src/model/triples/document-triples.ts';
import { schemaTriples } from '../../src/model/triples/schema-triples.ts';
import { RDF_TYPE } from '../../src/model/triples/triple.ts';
import { nameIri } from '../../src/model/stored-iri.ts';
import { printJson } from '../../src/json/print.ts';
import { renderer } from '../../src/woql/values/render.ts';
import { createDatabase, INDEXED, openService, SCANNED, write } from '../query/open.ts';
import { arbitraryDatabase } from '../support/arbitrary-schema.ts';
import { askerOf } from './shop.ts';

const MAX_ROWS = 200;
const spell = JSON.stringify;

async function triplesOf({ schema, source }) {
  const triples = new Map();
  for await (const batch of source.layer.scan()) {
    for (const { subject, predicate, object } of batch.flatMap((one) =>
      documentTriples(schema, one),
    )) {
      triples.set(spell([subject, predicate, object]), [subject, predicate, object]);
    }
  }
  return triples;
}

/** The relations that a query can ask for, each as a list of tuples. */
async function relationsOf(snapshot) {
  const [now, then] = [await triplesOf(snapshot), await triplesOf(await snapshot.parent())];
  const onlyIn = (a, b) => [...a].filter(([key]) => !b.has(key)).map(([, triple]) => triple);
  const classes = [...snapshot.schema.classes.values()];
  const typesOf = (iri) =>
    classes
      .filter((one) => nameIri(one.storedName) === iri)
      .flatMap((one) => [one, ...one.ancestors]);
  return {
    Triple: [...now.values()],
    AddedTriple: onlyIn(now, then),
    DeletedTriple: onlyIn(then, now),
    Quad: schemaTriples(snapshot.schema).map(({ subject, predicate, object }) => [
      subject,
      predicate,
      object,
    ]),
    IsA: [...now.values()]
      .filter(([, predicate]) => predicate === RDF_TYPE)
      .flatMap(([subject, , type]) =>
        typesOf(type).map((one) => [subject, nameIri(one.storedName)]),
      ),
  };
}

const isSame = (a, b) =>
  a === b ||
  (typeof a === 'object' &&
    a.text === b.text &&
    a.datatype === b.datatype &&
    a.language === b.language);

function bindAll(row, places, values) {
  const fits = places.every(({ variable, constant }, at) => {
    if (variable && !row[variable]) row = { ...row, [variable]: values[at] };
    return isSame(constant ?? row[variable], values[at]);
  });
  return fits ? [row] : [];
}

function solve(goal, rows, relations) {
  if (rows.length > MAX_ROWS) throw new RangeError('Too many rows for the model');
  const { type, parts, places } = goal;
  if (type === 'And') return parts.reduce((sofar, part) => solve(part, sofar, relations), rows);
  return rows.flatMap((row) => {
    if (type === 'Equals') return bindAll(row, places, [places[1].constant, places[1].constant]);
    if (places) return relations[type].flatMap((tuple) => bindAll(row, places, tuple));
    const found = parts.flatMap((part) => solve(part, [row], relations));
    if (type === 'Not') return found.length === 0 ? [row] : [];
    return type === 'Optional' && found.length === 0 ? [row] : found;
  });
}

function toValue({ variable, constant }) {
  if (variable) return { variable };
  if (typeof constant === 'string') return { node: constant };
  const { text, datatype, language } = constant;
  return {
    data: { '@value': text, ...(language ? { '@language': language } : { '@type': datatype }) },
  };
}

function toQuery({ type, parts, places }) {
  const [first, second, third] = places?.map(toValue) ?? [];
  if (type === 'IsA') return { '@type': type, element: first, type: second };
  if (type === 'Equals') return { '@type': type, left: first, right: second };
  if (places)
    return {
      '@type': type,
      subject: first,
      predicate: second,
      object: third,
      graph: type === 'Quad' ? 'schema' : null,
    };
  if (type === 'And' || type === 'Or')
    return { '@type': type, [type.toLowerCase()]: parts.map(toQuery) };
  return { '@type': type, query: toQuery(parts[0]) };
}

/** Goals are tuples of the data with some places opened. One term always gets one variable, so they join. */
function makeGoal(relations, pick) {
  const names = new Map();
  const open = (term) => {
    if (!names.has(spell(term))) names.set(spell(term), [term, `V${names.size}`]);
    return { variable: names.get(spell(term))[1] };
  };
  const leaf = () => {
    const wanted = [
      'Triple',
      'Triple',
      'Triple',
      'Triple',
      'IsA',
      'AddedTriple',
      'DeletedTriple',
      'Quad',
      'Equals',
    ][pick(9)];
    const known = [...names.values()].filter(([term]) => typeof term === 'string');
    if (wanted === 'Equals' && known.length > 0) {
      const [constant, variable] = known[pick(known.length)];
      return { type: wanted, places: [{ variable }, { constant }] };
    }
    const type = relations[wanted]?.length ? wanted : 'Quad';
    const joining = relations[type].filter(
      (tuple) => names.has(spell(tuple[0])) || names.has(spell(tuple[2])),
    );
    const tuples = joining.length > 0 ? joining : relations[type];
    const places = tuples[pick(tuples.length)].map((constant, at) => {
      const isOpen = at === 1 ? type !== 'IsA' && pick(3) === 0 : pick(3) > 0;
      return isOpen ? open(constant) : { constant };
    });
    return { type, places };
  };
  const and = (most, part) => ({
    type: 'And',
    parts: Array.from({ length: 1 + pick(most) }, part),
  });
  return and(4, () => {
    const type = ['Or', 'Not', 'Optional'][pick(12)];
    return type
      ? { type, parts: type === 'Or' ? [and(2, leaf), and(2, leaf)] : [and(2, leaf)] }
      : leaf();
  });
}

test.each([
  ['with indexes', INDEXED],
  ['by scanning', SCANNED],
])('planned evaluation %s gives the rows of naive evaluation', async (_, settings) => {
  const service = await openService(settings);
  const tapes = fc.array(fc.array(fc.nat(9999), { minLength: 80, maxLength: 80 }), {
    minLength: 25,
    maxLength: 25,
  });
  let answered = 0;
  const property = fc.asyncProperty(
    arbitraryDatabase,
    fc.noBias(tapes),
    async ({ definitions, documents }, queries) => {
      // Links lead only to earlier documents, so any start of the list is a valid state.
      const database = await createDatabase(
        service,
        definitions,
        documents.slice(0, documents.length >> 1),
      );
      const ids = documents.map((document) => document['@id']);
      let snapshot = await write(database, { put: documents });
      if (queries[0][0] % 2 === 0) {
        snapshot = await write(database, {
          remove: [snapshot.schema.context.expandId(ids.at(-1))],
        });
      }
      const relations = await relationsOf(snapshot);
      const render = renderer(snapshot.schema.context);
      const { run } = askerOf(service.asAdmin(), `admin/${database.record.name}`);

      for (const tape of queries) {
        const goal = makeGoal(relations, (count) => tape.push(tape.shift()) && tape.at(-1) % count);
        let expected;
        try {
          expected = solve(
            { type: 'And', parts: [goal, { type: 'And', parts: [] }] },
            [{}],
            relations,
          );
        } catch (error) {
          if (error instanceof RangeError) continue;
          throw error;
        }
        const { variables, bindings } = await run(toQuery(goal), { optimize: tape[0] % 2 === 0 });
        const shown = expected.map((row) =>
          printJson(variables.map((name) => (row[name] ? render(row[name]) : null))),
        );
        expect(
          bindings.map((row) => printJson(Object.values(row))).sort(),
          spell(toQuery(goal)),
        ).toEqual(shown.sort());
        if (expected.length > 0) answered++;
      }
    },
  );
  await fc.assert(property, { numRuns: 12, endOnFailure: true });
  expect(answered).toBeGreaterThan(150);
});
