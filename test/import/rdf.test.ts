import { expect, test } from 'vitest';
import { bytesOf } from '../formats/fixtures.ts';
import { lexical, list, optional, RANDOM, STRING, type } from '../model/fixtures.ts';
import { openImporter } from './fixtures.ts';

const CLASSES = [
  type('Library', {
    ...{ ...RANDOM, name: STRING, size: optional('xsd:decimal') },
    ...{ extra: optional('sys:JSON') },
  }),
  type('Book', { ...lexical('title'), title: STRING, parts: list(STRING) }),
];
const PREFIXES = `@prefix : <terminusdb:///schema#> . @prefix ex: <http://example.org/> .
  @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
  @prefix sys: <http://terminusdb.com/schema/sys#> . @prefix json: <http://terminusdb.com/schema/json#> .`;

test('a node from elsewhere is imported if its class has no key, and every export of it imports back', async () => {
  const { bring, database } = await openImporter(CLASSES);
  const library = { '@id': 'http://example.org/library', '@type': 'Library', name: 'Town' };
  await bring('a.jsonld', JSON.stringify(library));
  expect(await database.list('Library')).toEqual([library]);

  const copy = await openImporter(CLASSES);
  for (const format of ['jsonld', 'turtle', 'json', 'csv']) {
    await copy.bring('b', await bytesOf(database.export({ format })), { format });
    expect(await copy.database.list('Library')).toEqual([library]);
    await copy.database.delete(library['@id']);
  }
});

test.each([
  { '@id': 'Branch/town', '@type': 'Library', name: 'Town' },
  { '@id': 'http://example.org/Emma', '@type': 'Book', title: 'Emma', parts: [] },
])('the refusal of $@id names the flag that takes it', async (document) => {
  const { bring } = await openImporter(CLASSES);
  await expect(bring('a.json', JSON.stringify(document))).rejects.toThrow('--keep-ids');
  expect((await bring('a.json', JSON.stringify(document), { keepIds: true })).inserted).toBe(1);
});

test.each([
  ['[] a :Library, ex:Museum ; :name "a" .', 'Museum'],
  ['[] a sys:JSONDocument, ex:Museum ; json:name "a" .', 'Museum'],
  ['[] a :Library ; :name "a" ; :extra [ a ex:Museum ; json:x 1 ] .', 'Museum'],
  [
    '[] a :Book ; :title "a" ; :parts [ a ex:Museum ; rdf:first "x" ; rdf:rest rdf:nil ] .',
    'Museum',
  ],
  ['[] a :Library ; :name "a"^^ex:shelfMark .', 'shelfMark'],
  ['[] a :Library ; :name "a" ; :size "5"^^ex:acres .', 'acres'],
  ['[] a :Library ; :name "a" ; :extra [ json:x "5"^^ex:acres ] .', 'acres'],
])('what %s could not keep is refused by name', async (triples, name) => {
  const { bring } = await openImporter(CLASSES);
  await expect(bring('a.ttl', PREFIXES + triples)).rejects.toThrow(`http://example.org/${name}`);
});

test('the datatypes of schema.org are read by the range of the field', async () => {
  const { bring, rows } = await openImporter([type('Event', { ...RANDOM, day: 'xsd:date' })]);
  await bring('a.ttl', `${PREFIXES} [] a :Event ; :day "2024-05-13"^^<http://schema.org/Date> .`);
  expect(await rows('Event')).toEqual([{ day: '2024-05-13' }]);
});
