import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { printSdl } from '../../../src/formats/sdl/print.ts';
import { open, printJson } from '../../../src/index.ts';
import { EMPTY_SCHEMA } from '../../../src/model/definitions/compile.ts';
import { replaceDefinitions } from '../../../src/model/definitions/edit.ts';
import { printDefinitions } from '../../../src/model/definitions/print.ts';
import { arbitraryDatabase, arbitraryDefinitions } from '../../support/arbitrary-schema.ts';
import { temporaryFolder } from '../../support/folder.ts';

const CASES = Number(process.env.APPLY_CASES ?? 40);

const without = (object, unwanted) =>
  Object.fromEntries(Object.entries(object).filter(([key]) => key !== unwanted));
const family = (type, range) => ({ '@type': type, '@class': range['@class'] ?? range });

/** Each gives what takes the place of one definition. */
const EDITS = [
  () => [],
  (one, { field }) => without(one, field),
  (one, { field, range, pick }) => ({
    ...one,
    [field]: family(pick(['Optional', 'Set', 'List']), range),
  }),
  (one, { field, range }) => ({ ...one, [field]: range['@class'] ?? range }),
  (one, { field, pick }) => ({
    ...one,
    [field]: family('Set', pick(['xsd:string', 'xsd:decimal'])),
  }),
  (one, { name, pick }) => ({ ...one, added: family(pick(['Optional', 'List']), name) }),
  (one) => ({
    ...one,
    count: 'xsd:int',
    '@metadata': { varve: { fields: { count: { default: 7 } } } },
  }),
  (one, { field, pick }) => ({
    ...one,
    '@key': pick([
      { '@type': 'Random' },
      { '@type': 'ValueHash' },
      { '@type': 'Hash', '@fields': [field] },
    ]),
  }),
  (one, { pick }) => without(one, pick(['@inherits', '@abstract', '@oneOf', '@documentation'])),
  (one, { name }) => ({ ...one, '@inherits': name }),
  (one) => ({ ...one, '@abstract': [] }),
  (one) => ({ ...one, '@value': ['new', ...(one['@value'] ?? [])] }),
  (one, { field, range }) => [
    { ...without(one, field), '@inherits': [one['@inherits'] ?? [], 'Parent'].flat() },
    { '@type': 'Class', '@id': 'Parent', '@abstract': [], [field]: range },
  ],
];

/** Up to four edits that the model accepts. */
function edited(definitions, numbers) {
  let [at, made] = [0, 0];
  const pick = (items) => items[numbers[at++ % numbers.length] % items.length];
  for (let round = 0; round < 30 && made < 4; round++) {
    const one = pick(definitions.slice(1)) ?? {};
    const [field, range] = pick(Object.entries(one).filter(([key]) => key[0] !== '@')) ?? [
      'x',
      'xsd:int',
    ];
    const change = pick(EDITS)(one, {
      field,
      range,
      name: pick(definitions)['@id'] ?? 'xsd:int',
      pick,
    });
    const next = definitions.flatMap((old) => (old === one ? change : old));
    try {
      replaceDefinitions(EMPTY_SCHEMA, next);
      [definitions, made] = [next, made + 1];
    } catch (error) {
      if (error.code !== 'SCHEMA_VIOLATION') throw error;
    }
  }
  return definitions;
}

const numbers = fc.noBias(fc.array(fc.nat(), { minLength: 99, maxLength: 99 }));
const anyOther = fc.tuple(arbitraryDatabase, arbitraryDefinitions);
const nearby = fc
  .tuple(arbitraryDatabase, numbers)
  .map(([from, drawn]) => [from, edited(from.definitions, drawn)]);

async function contentsOf(database) {
  const documents = [];
  for await (const text of database.export({ format: 'jsonl' })) documents.push(text);
  const ids = documents
    .join('')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line)['@id']);
  return database.getMany(ids);
}

/** The values of the literal fields that two schemas have alike, by class and field. */
function literalsOf(documents, schema, other) {
  const fieldsOf = ({ classes }, type) => [
    ...([...classes.values()].find(({ name }) => name === type)?.fields.values() ?? []),
  ];
  const isAlike = (a, b) =>
    a.name === b.name && a.range.datatype === b.range.datatype && a.family.kind === b.family.kind;
  return documents.flatMap((document) =>
    fieldsOf(schema, document['@type'])
      .filter((field) => field.range.kind === 'literal' && Object.hasOwn(document, field.name))
      .filter((field) => fieldsOf(other, document['@type']).some((one) => isAlike(field, one)))
      .map(({ name }) => printJson([document['@type'], name, document[name]])),
  );
}

/** Returns whether the classes were applied. */
async function checkApply(database, { definitions, documents }, target) {
  const [from, to] = [definitions, target].map((one) => replaceDefinitions(EMPTY_SCHEMA, one));
  const sdl = printSdl(to);
  const [head, before] = [await database.head(), await contentsOf(database)];
  const plan = await database.planClasses(sdl).catch((error) => error);

  if (plan instanceof Error) {
    // Only a stored document can stand in the way, and the refusal names one.
    expect(documents.length, plan.message).toBeGreaterThan(0);
    expect(
      plan.violations?.some(({ documentId }) => documentId),
      plan.stack,
    ).toBe(true);
    await expect(database.applyClasses(sdl, { allowLoss: true })).rejects.toMatchObject({
      code: plan.code,
    });
  } else if (plan.losesData) {
    await expect(database.applyClasses(sdl)).rejects.toThrow('would lose data');
  }
  expect(await database.head()).toEqual(head);
  if (plan instanceof Error) return false;

  const { commit, steps } = await database.applyClasses(sdl, { allowLoss: plan.losesData });
  expect(steps).toEqual(plan.steps);
  expect(commit?.parents ?? [head.id]).toEqual([head.id]);
  expect(await database.classes()).toEqual(printDefinitions(to));
  expect(await database.applyClasses(sdl)).toEqual({
    steps: [],
    losesData: false,
    commit: undefined,
  });

  const after = await contentsOf(database);
  const deleted = steps.reduce((sum, step) => sum + step.deletedDocuments, 0);
  expect(after.length).toBe(before.length - deleted);
  if (deleted === 0) {
    const kept = literalsOf(after, to, from).sort();
    expect(kept).toEqual(literalsOf(before, from, to).sort());
  }
  if (!plan.losesData) expect(countValues(after)).toBeGreaterThanOrEqual(countValues(before));
  return true;
}

/** How many fields of the documents hold something. */
const countValues = (documents) =>
  documents.flatMap((one) => Object.values(one)).filter((value) => printJson(value) !== '[]')
    .length;

test.each([
  [
    'any other, where there are no documents',
    anyOther.map(([from, to]) => [{ ...from, documents: [] }, to]),
    1,
  ],
  ['any other, or say why not', anyOther, 0.4],
  ['one that is a few edits away, or say why not', nearby, 0.5],
])('plan and apply lead from a schema to %s', async (_, cases, leastShare) => {
  await using varve = await open(temporaryFolder());
  let [count, applied] = [0, 0];
  await fc.assert(
    fc.asyncProperty(cases, async ([from, target]) => {
      const database = await varve.createDatabase(`case${count++}`, {
        classes: from.definitions,
        documents: from.documents,
      });
      if (await checkApply(database, from, target)) applied++;
    }),
    { numRuns: CASES, endOnFailure: true },
  );
  expect(applied / count).toBeGreaterThanOrEqual(leastShare);
  expect((await varve.verify()).faults).toEqual([]);
});
