/**
 * Random valid class schemas, and valid documents for them, both as users write them.
 *
 * Every decision is read from a tape of bytes, so shrinking the tape simplifies the case.
 */
import * as fc from 'fast-check';
import { parseNumber } from '../../src/json/number.ts';
import { printCanonical } from '../../src/json/print.ts';
import type { Json, JsonObject } from '../../src/json/value.ts';
import { EMPTY_SCHEMA } from '../../src/model/definitions/compile.ts';
import { replaceDefinitions } from '../../src/model/definitions/edit.ts';
import { InputReader } from '../../src/model/input/reader.ts';
import {
  type ClassDefinition,
  concreteClasses,
  type Field,
  isSubclass,
  type Schema,
} from '../../src/model/schema.ts';

const TYPE_NAMES = [
  ...['Book', 'Query', 'Node', 'Branch', 'Commit', 'Größe', '__proto__', 'Book_Filter'],
  ...['PageInfo', 'String', 'constructor', 'line-item', '2nd', 'ex:Book', 'Mutation'],
];
const PROPERTY_NAMES = [
  ...['name', 'id', '__proto__', 'größe', 'constructor', '_id', 'a-b', 'a_b', 'ex:name', '1'],
  ...['toString', 'type', 'price', 'tags', 'owner', 'parts', 'x y', 'note'],
];
const ENUM_VALUES = ['red', 'true', 'null', 'dark blue', '1', '2', 'größe', '__proto__'];

/** Values by datatype, each in its canonical spelling. */
type Literals = Record<string, readonly Json[]>;

const LITERALS: Literals = {
  'xsd:string': ['a', 'b', '', 'größe', 'a b/c+d', '"quoted"', '😀', '\uffff', '10', '9'],
  'xsd:integer': [0, 1, -7, 10, 9, parseNumber('123456789012345678901234567890')!],
  'xsd:int': [0, 1, -2147483648, 42],
  'xsd:decimal': [0, 9.5, 100, -0.25, parseNumber('0.123456789012345678901234567891')!],
  'xsd:double': [0, 0.5, 3, -1.25],
  'xsd:boolean': [false, true],
  'xsd:date': ['2024-05-01', '1999-12-31'],
  'xsd:dateTime': ['2024-05-01T08:00:00Z', '2024-05-01T08:00:00.500Z', '1970-01-01T00:00:00Z'],
  'rdf:langString': [
    { '@lang': 'de', '@value': 'Haus' },
    { '@lang': 'en', '@value': 'Haus' },
  ],
};
const AWKWARD_TEXT = [
  '',
  ' a\r\n\tb ',
  '=1+1',
  "'=x",
  '<&>"\\',
  '\0\u001f',
  '\ud800',
  '007',
  '[1]',
];
const each = (names: string, values: readonly Json[]) =>
  Object.fromEntries(names.split(' ').map((name) => [name, values]));

/** Every datatype, with the values that file formats find hardest. */
export const EVERY_LITERAL: Literals = {
  ...LITERALS,
  ...each('xsd:string xsd:anyURI xsd:anySimpleType xdd:html', AWKWARD_TEXT),
  ...each('rdfs:Literal rdf:PlainLiteral rdf:XMLLiteral', ['<b>x</b>', '', '-']),
  ...each('xsd:normalizedString xsd:token', ['null', 'a < b', '']),
  ...each('xsd:NMTOKEN xsd:Name xsd:NCName xsd:ID xsd:IDREF xsd:ENTITY', ['item-1', 'größe']),
  ...each('xsd:QName xsd:NOTATION', ['ex:item']),
  ...each('xsd:nonPositiveInteger xsd:negativeInteger xsd:long xsd:short xsd:byte', [-1, -128]),
  ...each('xsd:nonNegativeInteger xsd:positiveInteger xsd:unsignedLong', [1, 4294967296]),
  ...each('xsd:unsignedInt xsd:unsignedShort xsd:unsignedByte', [0, 255]),
  ...each('xdd:coordinatePolygon xdd:coordinatePolyline', ['[[0,0],[4.5,0],[0,3]]']),
  ...each('xsd:dateTime xsd:dateTimeStamp', ['2024-05-01T08:00:00.500Z', '-0044-03-15T12:00:00Z']),
  ...each('xsd:duration xsd:dayTimeDuration', ['P3DT4H', '-PT1.5S']),
  'xsd:decimal': [...LITERALS['xsd:decimal']!, 1.234, -12.345],
  'xsd:double': [0.1 + 0.2, 3, 1.234, parseNumber('1e300')!, 'INF', '-INF', 'NaN'],
  'xsd:float': [Math.fround(0.1), 2],
  'xsd:language': ['en-GB', 'de'],
  'xsd:hexBinary': ['', '0fb7'],
  'xsd:base64Binary': ['', 'aGk=', '+/8='],
  'xsd:date': ['2024-05-01', '2024-05-01+02:00', '-0044-03-15'],
  'xsd:time': ['08:00:00Z'],
  'xsd:gYear': ['2024', '-032'],
  'xsd:gYearMonth': ['2024-05'],
  'xsd:gMonth': ['--05'],
  'xsd:gMonthDay': ['--05-01'],
  'xsd:gDay': ['---01'],
  'xsd:yearMonthDuration': ['P1Y2M'],
  'rdf:langString': AWKWARD_TEXT.map((text) => ({ '@lang': 'en-GB', '@value': text })),
  'xdd:dateTimeInterval': ['2024-05-01/P1M'],
  'xdd:coordinate': ['[59.3,18.1]'],
  'xdd:integerRange': ['[1,5]', '-3'],
  'xdd:decimalRange': ['[0.5,2]'],
  'xdd:dateRange': ['[2024-05-01,2024-06-01]'],
  'xdd:gYearRange': ['[1990,2024]'],
  'xdd:url': ['https://example.com/?a=1&b=2'],
  'xdd:email': ['ada@example.com'],
  'xdd:json': ['{ "a": 1.0 }', 'null'],
};
const UNTYPED: readonly Json[] = [
  1,
  'text',
  { a: { b: null } },
  { '@id': 'x', '@type': 'y' },
  [1, [2]],
];
const MAX_NESTING = 2;

class Tape {
  readonly literals: Literals;
  readonly #bytes: Uint8Array;
  #at = 0;

  constructor(bytes: Uint8Array, literals = LITERALS) {
    this.literals = literals;
    this.#bytes = bytes;
  }

  below(limit: number): number {
    return this.#bytes[this.#at++ % this.#bytes.length]! % limit;
  }

  oneIn(count: number): boolean {
    return this.below(count) === count - 1;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)]!;
  }

  /** Removes up to `count` items from `pool`. */
  take<Item>(pool: Item[], count: number): Item[] {
    const length = Math.min(count, pool.length);
    return Array.from({ length }, () => pool.splice(this.below(pool.length), 1)[0]!);
  }
}

const tapes = fc.noBias(fc.uint8Array({ minLength: 499, maxLength: 499 }));

interface Sketch {
  readonly name: string;
  readonly subdocument: boolean;
  readonly abstract: boolean;
  /** Property names that neither it nor an ancestor has used. */
  free: string[];
  /** Properties, own or inherited, that a key may use. */
  keyable: string[];
}

function writeDefinitions(tape: Tape): JsonObject[] {
  const names = [...TYPE_NAMES];
  const enums = tape.take(names, tape.below(3));
  const foreigns = tape.take(names, tape.below(2));
  const sketch = (subdocument: boolean) => (name: string, at: number) => ({
    name,
    subdocument,
    abstract: at > 0 && tape.oneIn(4),
    free: [...PROPERTY_NAMES],
    keyable: [],
  });
  const sketches: Sketch[] = [
    ...tape.take(names, tape.below(4)).map(sketch(true)),
    ...tape.take(names, 1 + tape.below(4)).map(sketch(false)),
  ];
  const base = tape.oneIn(3) ? 'https://shop.test/' : 'terminusdb:///data/';
  const schema = tape.oneIn(3) ? 'https://shop.test/schema#' : 'terminusdb:///schema#';
  return [
    { '@type': '@context', '@base': base, '@schema': schema, ex: 'https://ex.test/' },
    ...enums.map((name) => ({
      '@type': 'Enum',
      '@id': name,
      '@value': tape.take([...ENUM_VALUES], 1 + tape.below(4)),
    })),
    ...foreigns.map((name) => ({ '@type': 'Foreign', '@id': name })),
    ...sketches.map((own) => writeClass(tape, own, sketches, [...enums, ...foreigns])),
  ];
}

function writeClass(tape: Tape, own: Sketch, all: readonly Sketch[], named: readonly string[]) {
  const earlier = all.slice(0, all.indexOf(own));
  const entries: [string, Json][] = [['@id', own.name]];
  const kin = earlier.filter(({ subdocument }) => subdocument === own.subdocument);
  if (kin.length > 0 && tape.oneIn(2)) {
    const parent = tape.pick(kin);
    entries.push(['@inherits', parent.name]);
    [own.free, own.keyable] = [[...parent.free], [...parent.keyable]];
  }

  // Only an earlier, concrete class can be required, so that an instance can always be made.
  const requirable = earlier.filter(({ abstract }) => !abstract).map(({ name }) => name);
  const plain = [...Object.keys(tape.literals), ...named];
  const single = () => {
    if (requirable.length > 0 && tape.oneIn(3)) return tape.pick(requirable);
    return tape.oneIn(6) ? tape.pick(['sys:JSON', 'sys:Unit']) : tape.pick(plain);
  };
  const isUnion = tape.oneIn(10);
  for (const property of tape.take(own.free, isUnion ? 2 : tape.below(6))) {
    const range = isUnion || tape.oneIn(3) ? single() : writeFamily(tape, single, all);
    const inner = typeof range === 'string' ? range : (range['@class'] as string);
    const isLink = all.some(({ name, subdocument }) => name === inner && !subdocument);
    if (isLink || plain.includes(inner)) own.keyable.push(property);
    entries.push([property, range]);
  }
  if (tape.oneIn(4) && own.free.length >= 2) {
    entries.push([
      '@oneOf',
      Object.fromEntries(tape.take(own.free, 2).map((name) => [name, single()])),
    ]);
  }

  const strategy = tape.pick(['Random', 'Lexical', 'Lexical', 'Hash', 'ValueHash', 'Random']);
  const fields = tape.take([...own.keyable], 1 + tape.below(2));
  const hasFields = strategy === 'Lexical' || strategy === 'Hash';
  if (!hasFields) entries.push(['@key', { '@type': strategy }]);
  else
    entries.push([
      '@key',
      fields.length > 0 ? { '@type': strategy, '@fields': fields } : { '@type': 'Random' },
    ]);
  if (own.subdocument) entries.push(['@subdocument', []]);
  if (own.abstract) entries.push(['@abstract', []]);
  if (tape.oneIn(4)) entries.push(['@documentation', { '@comment': `About "${own.name}"` }]);
  return { '@type': isUnion ? 'TaggedUnion' : 'Class', ...Object.fromEntries(entries) };
}

function writeFamily(tape: Tape, single: () => string, all: readonly Sketch[]): JsonObject {
  if (tape.oneIn(12)) {
    return { '@type': 'Set', '@class': 'xsd:string', '@min_cardinality': 1, '@max_cardinality': 3 };
  }
  const type = tape.pick(['Optional', 'Set', 'List', 'Optional', 'Set', 'Array']);
  const range = tape.oneIn(3) ? tape.pick(all).name : single();
  return {
    '@type': type,
    '@class': range,
    ...(type === 'Array' && { '@dimensions': 1 + tape.below(2) }),
  };
}

class DocumentWriter {
  readonly documents: JsonObject[] = [];
  readonly #schema: Schema;
  readonly #tape: Tape;
  readonly #written = new Map<string, ClassDefinition>();

  constructor(schema: Schema, tape: Tape) {
    this.#schema = schema;
    this.#tape = tape;
  }

  /** Leaves the document out if its id is taken or too long. */
  write(definition: ClassDefinition): void {
    const input = this.#node(definition, 0);
    const reader = new InputReader(this.#schema);
    const random = { '@id': `${definition.stem}n${this.documents.length}` };
    reader.read(definition.key.strategy === 'Random' ? { ...random, ...input } : input);
    const [violation] = reader.violations;
    if (violation?.code === 'id_too_long') return;
    if (violation) throw new Error(`Generated an invalid document: ${violation.message}`);
    const id = this.#schema.context.compressId(reader.ids[0]!);
    if (this.#written.has(id)) return;
    this.#written.set(id, definition);
    this.documents.push({ '@id': id, ...input });
  }

  #node(definition: ClassDefinition, depth: number): JsonObject {
    const chosen = definition.choices.map((group) => this.#tape.pick(group));
    const entries = [...definition.fields.values()]
      .filter((field) => !field.choice || chosen.includes(field))
      .map((field) => [field.name, this.#value(field, depth)] as const)
      .filter(([, value]) => value !== undefined);
    return { '@type': definition.name, ...Object.fromEntries(entries) } as JsonObject;
  }

  #value(field: Field, depth: number): Json | undefined {
    const { family, range } = field;
    if (family.kind === 'required') return this.#member(field, depth);
    const isTooDeep = range.kind === 'class' && range.class.subdocument && depth >= MAX_NESTING;
    const some = (least = 0) =>
      Array.from({ length: isTooDeep ? 0 : least + this.#tape.below(4 - least) })
        .map(() => this.#member(field, depth))
        .filter((member) => member !== undefined);
    if (family.kind === 'array') {
      const row = () => (this.#tape.oneIn(3) ? [null, ...some()] : some());
      return family.dimensions === 1 ? row() : [row(), row()];
    }
    if (family.kind === 'set') return this.#withDistinctKeys(some(family.min), field);
    return family.kind === 'list' ? some() : some()[0];
  }

  #withDistinctKeys(members: Json[], { range }: Field): Json[] {
    if (range.kind !== 'class' || !range.class.subdocument) return members;
    const keyOf = (member: JsonObject, at: number) => {
      const { key, name } = this.#schema.classes.get(
        this.#schema.context.expandName(member['@type'] as string),
      )!;
      if (!('fields' in key)) return at;
      // Collections can spell one key in several ways, so they count as equal.
      const isSingle = ({ family }: Field) =>
        family.kind === 'required' || family.kind === 'optional';
      const values = new Map(Object.entries(member));
      return (
        name +
        printCanonical(key.fields.filter(isSingle).map((field) => values.get(field.name) ?? null))
      );
    };
    return [
      ...new Map(
        (members as JsonObject[]).map((member, at) => [keyOf(member, at), member]),
      ).values(),
    ];
  }

  #member({ range }: Field, depth: number): Json | undefined {
    const tape = this.#tape;
    if (range.kind === 'literal') return tape.pick(tape.literals[range.datatype.name]!);
    if (range.kind === 'enum') return tape.pick(range.enum.values);
    if (range.kind === 'foreign') return tape.pick(['Elsewhere/1', 'https://far.test/2']);
    if (range.kind !== 'class') return range.kind === 'unit' ? [] : tape.pick(UNTYPED);
    if (!range.class.subdocument) {
      const targets = [...this.#written].filter(([, found]) => isSubclass(found, range.class));
      return targets.length > 0 ? tape.pick(targets)[0] : undefined;
    }
    const candidates = depth < MAX_NESTING ? concreteClasses(range.class) : [range.class];
    return candidates.length > 0 ? this.#node(tape.pick(candidates), depth + 1) : undefined;
  }
}

/** A context, then enums, foreign types, subdocument classes and one or more document classes. */
export const arbitraryDefinitions: fc.Arbitrary<JsonObject[]> = tapes.map((bytes) =>
  writeDefinitions(new Tape(bytes)),
);

/**
 * One or more documents of each concrete class of `definitions`, which must come from
 * `arbitraryDefinitions`. Each has `@id` and `@type`, and links, by id, only to those before it.
 */
export function arbitraryDocuments(
  definitions: readonly JsonObject[],
  literals = LITERALS,
): fc.Arbitrary<JsonObject[]> {
  const schema = replaceDefinitions(EMPTY_SCHEMA, definitions);
  const classes = definitions
    .flatMap(({ '@id': name }) =>
      name ? (schema.classes.get(schema.context.expandName(name as string)) ?? []) : [],
    )
    .filter(({ abstract, subdocument }) => !abstract && !subdocument);
  return tapes.map((bytes) => {
    const tape = new Tape(bytes, literals);
    const writer = new DocumentWriter(schema, tape);
    // In later rounds, links can point at the classes that come after.
    for (let round = 1 + tape.below(4); round > 0; round--) {
      for (const definition of classes) writer.write(definition);
    }
    return writer.documents;
  });
}

export const arbitraryDatabase = arbitraryDefinitions.chain((definitions) =>
  arbitraryDocuments(definitions).map((documents) => ({ definitions, documents })),
);

export const arbitraryWideDefinitions = tapes.map((bytes) =>
  writeDefinitions(new Tape(bytes, EVERY_LITERAL)),
);

/** As `arbitraryDatabase`, over `EVERY_LITERAL`. */
export const arbitraryWideDatabase = arbitraryWideDefinitions.chain((definitions) =>
  arbitraryDocuments(definitions, EVERY_LITERAL).map((documents) => ({ definitions, documents })),
);
