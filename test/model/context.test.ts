import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEFAULT_CONTEXT } from '../../src/model/context.ts';
import { SCHEMALESS_TYPE } from '../../src/model/document.ts';
import { idIri, nameIri, toStoredId, toStoredName } from '../../src/model/stored-iri.ts';
import { context, schemaOf, withCode } from './fixtures.ts';

const shop = schemaOf(
  context({
    '@base': 'https://shop.test/',
    '@schema': 'https://shop.test/schema#',
    ex: 'https://ex.test/',
    deep: 'https://ex.test/deep/',
    owl: 'https://birds.test/',
  }),
).context;

test.each([
  ['Book/1', 'https://shop.test/Book/1'],
  ['Book/a:b', 'https://shop.test/Book/a:b'],
  ['ftp://elsewhere/x y', 'ftp://elsewhere/x y'],
  ['ex:Tool/1', 'https://ex.test/Tool/1'],
  ['deep:1', 'https://ex.test/deep/1'],
  ['owl:barn', 'https://birds.test/barn'],
  ['@schema:Book', 'https://shop.test/schema#Book'],
  ['dot.:x', 'https://shop.test/dot.:x'],
  ['terminusdb:///data/Old/1', 'terminusdb:///data/Old/1'],
  ['https://shop.test/', 'https://shop.test/'],
  ['https://shop.test/ex:1', 'https://shop.test/ex:1'],
  ['https://shop.test/@home', 'https://shop.test/@home'],
])('the id %s stands for %s, and is its short form', (short, iri) => {
  expect(idIri(shop.expandId(short))).toBe(iri);
  expect(shop.compressId(toStoredId(iri))).toBe(short);
});

test.each([
  ['größe', 'https://shop.test/schema#größe'],
  ['@base:Book', 'https://shop.test/Book'],
  ['xsd:string', 'http://www.w3.org/2001/XMLSchema#string'],
  ['http://www.w3.org/2002/07/owl#Thing', 'http://www.w3.org/2002/07/owl#Thing'],
])('the name %s stands for %s, and is its short form', (short, iri) => {
  expect(nameIri(shop.expandName(short))).toBe(iri);
  expect(shop.compressName(toStoredName(iri))).toBe(short);
});

test('the type of schemaless documents is written sys:JSONDocument', () => {
  expect(shop.expandName('sys:JSONDocument')).toBe(SCHEMALESS_TYPE);
  expect(shop.compressName(SCHEMALESS_TYPE)).toBe('sys:JSONDocument');
});

test.each([
  ['', /empty/],
  ['urn:x:1', /no prefix "urn"/],
  ['constructor:1', /no prefix "constructor"/],
  ['@json', /keywords/],
  ['Book/\ud800', /well-formed/],
  ['é'.repeat(1025), /2048 bytes/],
])('refuses the id %#', (text, reason) => {
  expect(DEFAULT_CONTEXT.getId(text)).toBeUndefined();
  expect(() => DEFAULT_CONTEXT.expandId(text)).toThrow(reason);
  expect(() => DEFAULT_CONTEXT.expandName(text)).toThrow(withCode('BAD_INPUT'));
});

test('compression round-trips under any context', async () => {
  const starts = fc.constantFrom(
    'terminusdb:///data/',
    'terminusdb:///data/a/',
    'terminusdb:///schema#',
    'terminusdb:///',
    'https://x/',
    'https://x/a',
  );
  const rests = fc.array(fc.constantFrom('a', 'a/', ':', '//', '@', 'ex:', 'xsd:', 'data/'), {
    maxLength: 4,
  });
  await fc.assert(
    fc.property(starts, starts, starts, starts, rests, (base, schema, ex, start, rest) => {
      const under = schemaOf(context({ '@base': base, '@schema': schema, ex })).context;
      const [id, name] = [toStoredId(start + rest.join('')), toStoredName(start + rest.join(''))];
      expect(under.expandId(under.compressId(id))).toBe(id);
      expect(under.expandName(under.compressName(name))).toBe(name);
    }),
    { numRuns: 1000 },
  );
});

test('a text of millions of letters is no id and no name', () => {
  const text = `${'λ'.repeat(16_000_000)}:x`;
  expect([shop.getId(text), shop.getName(text)]).toEqual([undefined, undefined]);
  expect(() => shop.expandId(text)).toThrow('at most 2048 bytes');
});
