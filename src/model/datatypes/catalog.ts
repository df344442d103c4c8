import { isFileId } from '../files.ts';
import type { Datatype } from './datatype.ts';
import type { Family } from './definition.ts';
import { EXTENDED_TYPES } from './extended-types.ts';
import { NUMBER_TYPES } from './number-types.ts';
import { TEXT_TYPES } from './text-types.ts';
import { TIME_TYPES } from './time-types.ts';

const NAMESPACES: Readonly<Record<string, string>> = {
  'xsd:': 'http://www.w3.org/2001/XMLSchema#',
  'rdf:': 'http://www.w3.org/1999/02/22-rdf-syntax-ns#',
  'rdfs:': 'http://www.w3.org/2000/01/rdf-schema#',
  'xdd:': 'http://terminusdb.com/schema/xdd#',
  'sys:': 'http://terminusdb.com/schema/sys#',
};

const expand = (name: string) => name.replace(/^\w+:/, (prefix) => NAMESPACES[prefix]!);

const FILE_TYPES: Family = {
  'sys:File': {
    kind: 'file',
    expected: 'the id of an uploaded file',
    read: (input) => (isFileId(input) ? input : undefined),
  },
};

const byIri = new Map<string, Datatype>();
for (const family of [TEXT_TYPES, NUMBER_TYPES, TIME_TYPES, EXTENDED_TYPES, FILE_TYPES]) {
  for (const [name, { kind, parent, expected, read, text = String }] of Object.entries(family)) {
    const iri = expand(name);
    const restricted = parent === undefined ? undefined : byIri.get(expand(parent));
    byIri.set(iri, { name, iri, kind, parent: restricted, expected, read, text });
  }
}

export const DATATYPES: readonly Datatype[] = [...byIri.values()];

export function getDatatype(iri: string): Datatype | undefined {
  return byIri.get(iri);
}

/** Whether `b` accepts every stored value of `a`. It may spell the value differently. */
export function isSubtype(a: Datatype, b: Datatype): boolean {
  return a === b || (a.parent !== undefined && isSubtype(a.parent, b));
}
