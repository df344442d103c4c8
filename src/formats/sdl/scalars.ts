/** The scalars by which SDL names the datatypes. */
import { DATATYPES } from '../../model/datatypes/catalog.ts';
import { JSON_RANGE, UNIT_RANGE } from '../../model/definitions/canonical.ts';
import type { StoredName } from '../../model/stored-iri.ts';

/** Any other datatype goes by its own name with a capital, as `xsd:date` does by `Date`. */
const RENAMED: Readonly<Record<string, string>> = {
  'xsd:integer': 'BigInt',
  'xsd:double': 'Float',
  'xsd:float': 'Float32',
  'xsd:ID': 'XMLID',
  'xdd:json': 'JSONText',
  'xdd:url': 'URL',
  'xdd:html': 'HTML',
};

const capitalized = (name: string) =>
  name.replace(/^\w+:(.)/, (_, first: string) => first.toUpperCase());

/** The one scalar that is printed for each built-in range. */
export const SCALAR_NAMES: ReadonlyMap<StoredName, string> = new Map([
  ...DATATYPES.map(
    ({ name, iri }) => [iri as StoredName, RENAMED[name] ?? capitalized(name)] as const,
  ),
  [JSON_RANGE, 'JSON'],
  [UNIT_RANGE, 'Unit'],
]);

const RANGES = new Map(Array.from(SCALAR_NAMES, ([range, scalar]) => [scalar, range]));

/** Every scalar that is read, including the names that the generated API uses. */
export const SCALARS: ReadonlyMap<string, StoredName> = new Map([
  ...RANGES,
  ['ID', RANGES.get('String')!],
  ['BigFloat', RANGES.get('Decimal')!],
  ['JSONValue', JSON_RANGE],
]);

/** The scalars that every GraphQL tool knows without a definition. */
export const STANDARD_SCALARS: readonly string[] = ['String', 'Int', 'Float', 'Boolean', 'ID'];
