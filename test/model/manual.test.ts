import { expect, test } from 'vitest';
import { DATATYPES } from '../../src/model/datatypes/catalog.ts';
import { putDefinitions } from '../../src/model/definitions/edit.ts';
import { requireFrame } from '../../src/model/frames.ts';
import { printDocument } from '../../src/model/print.ts';
import { readAll, readManual, schemaOf, storedAll } from './fixtures.ts';
import { migrate } from './migration/migrate.ts';

const { page, examples } = readManual('schema.md');

test('the examples build one database, and show what it holds', () => {
  let [schema, documents, violations] = [schemaOf(), [], []];
  const steps = {
    classes: (inputs) => ({ schema } = putDefinitions(schema, inputs, 'upsert')),
    write: (inputs) => documents.push(...storedAll(schema, inputs)),
    read(shown) {
      const printed = documents.map((document) => printDocument(schema, document));
      expect(printed).toEqual(expect.arrayContaining(shown));
    },
    refused: (inputs) => ({ violations } = readAll(schema, inputs)),
    violations: (shown) => expect(violations).toMatchObject(shown),
    frame: (shown) => expect(requireFrame(schema, 'Core')).toEqual(shown),
    migration: (operations) => ({ schema, documents } = migrate(schema, documents, operations)),
  };
  for (const { role, text } of examples) steps[role](JSON.parse(text));
  expect(new Set(examples.map(({ role }) => role))).toEqual(new Set(Object.keys(steps)));
});

test('every datatype is listed', () => {
  expect(DATATYPES.map(({ name }) => name).filter((name) => !page.includes(`\`${name}\``))).toEqual(
    [],
  );
});
