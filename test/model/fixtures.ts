/** Shorthand for writing schemas and checking violations. */
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { SchemaViolationError } from '../../src/common/errors.ts';
import { EMPTY_SCHEMA } from '../../src/model/definitions/compile.ts';
import { replaceDefinitions } from '../../src/model/definitions/edit.ts';
import { InputReader } from '../../src/model/input/reader.ts';
import { printDocument } from '../../src/model/print.ts';

export const STRING = 'xsd:string';
export const INTEGER = 'xsd:integer';
export const DECIMAL = 'xsd:decimal';

export const schemaOf = (...definitions) => replaceDefinitions(EMPTY_SCHEMA, definitions);

export const type = (name, parts = {}) => ({ '@type': 'Class', '@id': name, ...parts });
export const enumeration = (name, ...values) => ({
  '@type': 'Enum',
  '@id': name,
  '@value': values,
});
export const context = (parts = {}) => ({
  '@type': '@context',
  '@base': 'terminusdb:///data/',
  '@schema': 'terminusdb:///schema#',
  ...parts,
});

const family =
  (kind) =>
  (range, parts = {}) => ({ '@type': kind, '@class': range, ...parts });
export const optional = family('Optional');
export const set = family('Set');
export const list = family('List');
export const array = family('Array');

export const lexical = (...fields) => ({ '@key': { '@type': 'Lexical', '@fields': fields } });
export const hashed = (...fields) => ({ '@key': { '@type': 'Hash', '@fields': fields } });
export const VALUE_HASH = { '@key': { '@type': 'ValueHash' } };
export const RANDOM = { '@key': { '@type': 'Random' } };
export const SUBDOCUMENT = { '@subdocument': [] };
export const ABSTRACT = { '@abstract': [] };

/** Each violation as `code at path`. */
export const summarise = (violations) =>
  violations.map(({ code, path }) => (path.length > 0 ? `${code} at ${path.join('.')}` : code));

export function violationsThrownBy(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof SchemaViolationError) return error.violations;
    throw error;
  }
  return [];
}

export const withCode = (code) => expect.objectContaining({ code });

/** Reads one request to its end. */
export function readAll(schema, inputs, options?) {
  const reader = new InputReader(schema, options);
  const documents = [...inputs.flatMap((input) => reader.read(input)), ...reader.finish()];
  const { violations, ids, links } = reader;
  return { documents, violations, ids, links, problems: summarise(violations) };
}

/** The stored form of a valid input. */
export function stored(schema, input) {
  const { documents, violations } = readAll(schema, [input]);
  expect(violations).toEqual([]);
  const { id, body, idViolation } = documents.at(-1);
  expect(idViolation).toBeUndefined();
  return { id, body };
}

/** A document's printed fields, without `@id` and `@type` at any depth. */
export function contentOf(schema, document) {
  const strip = (value) => {
    if (Array.isArray(value)) return value.map(strip);
    if (typeof value !== 'object' || value === null || !('@type' in value)) return value;
    const entries = Object.entries(value).filter(([key]) => key !== '@id' && key !== '@type');
    return Object.fromEntries(entries.map(([key, inner]) => [key, strip(inner)]));
  };
  return strip(printDocument(schema, document));
}

/** The stored documents of a valid request, by id. */
export function storedAll(schema, inputs) {
  const { documents, violations } = readAll(schema, inputs);
  expect([...violations, ...documents.flatMap(({ idViolation }) => idViolation ?? [])]).toEqual([]);
  return documents.map(({ id, body }) => ({ id, body })).sort((a, b) => (a.id < b.id ? -1 : 1));
}

/** A page of the docs, and its code blocks. A word after a block's language gives its role. */
export function readManual(name) {
  const page = readFileSync(new URL(`../../docs/${name}`, import.meta.url), 'utf8');
  const blocks = [...page.matchAll(/^```(\w+)(?: (\w+))?\n(.*?)^```/gms)];
  return { page, examples: blocks.map(([, language, role, text]) => ({ language, role, text })) };
}
