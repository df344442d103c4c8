/** Scalars that never round a number. The model checks a value's range, since it can name the path. */
import {
  GraphQLError,
  GraphQLFloat,
  GraphQLInt,
  GraphQLScalarType,
  Kind,
  print,
  type ValueNode,
} from 'graphql';
import { ExactNumber, isJsonNumber, isWhole, requireNumber } from '../../json/number.ts';
import { printJson } from '../../json/print.ts';
import { toJson, type Json } from '../../json/value.ts';

const CHARACTERS_IN_MESSAGE = 80;
const NOT_FINITE = new Set<unknown>(['INF', '-INF', 'NaN']);

type Variables = Readonly<Record<string, unknown>> | null | undefined;

function readLiteral(node: ValueNode, variables: Variables): unknown {
  switch (node.kind) {
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return requireNumber(node.value);
    case Kind.LIST:
      return node.values.map((item) => readLiteral(item, variables) ?? null);
    case Kind.OBJECT:
      return Object.fromEntries(
        node.fields.map(({ name, value }) => [name.value, readLiteral(value, variables)]),
      );
    case Kind.VARIABLE:
      return variables && Object.hasOwn(variables, node.name.value)
        ? variables[node.name.value]
        : undefined;
    case Kind.ENUM:
      throw new GraphQLError(`Expected a value, found ${print(node)}; text needs quotes`, {
        nodes: node,
      });
    default:
      return node.value;
  }
}

function scalar(name: string, description: string, accepts: (value: Json) => boolean) {
  function read(input: unknown, nodes?: ValueNode): Json {
    // The depth was limited when the request was read.
    const value = toJson(input, Infinity);
    if (accepts(value)) return value;
    const shown = printJson(value).slice(0, CHARACTERS_IN_MESSAGE);
    throw new GraphQLError(`${name} cannot represent ${shown}`, { nodes });
  }
  return new GraphQLScalarType({
    name,
    description,
    parseValue: (input) => read(input),
    parseLiteral: (node, variables) => read(readLiteral(node, variables), node),
  });
}

const isText = (value: Json) => typeof value === 'string';
const isInteger = (value: Json) => isJsonNumber(value) && isWhole(value);

/** These replace the built-in `Int` and `Float`, which stop at 32 bits and at finite doubles. */
export const WIDE_SCALARS = [
  scalar('Int', 'A whole number. It may have more than 32 bits.', isInteger),
  scalar(
    'Float',
    'A floating-point number, or one of the strings "INF", "-INF" and "NaN".',
    (value) => isJsonNumber(value) || NOT_FINITE.has(value),
  ),
];

/** JSON spells a very large or small double with all of its digits, which graphql-js does not take. */
const toDouble = (value: unknown) => (value instanceof ExactNumber ? Number(value.text) : value);

/** `Int` and `Float` as the GraphQL specification has them, for the lean schema. */
export const STANDARD_SCALARS = [
  GraphQLInt,
  new GraphQLScalarType({
    name: 'Float',
    description: GraphQLFloat.description,
    serialize: (value) => GraphQLFloat.serialize(toDouble(value)),
    parseValue: (value) => toJson(GraphQLFloat.parseValue(toDouble(value))),
    parseLiteral: (node, variables) => toJson(GraphQLFloat.parseLiteral(node, variables)),
  }),
];

const AS_STRING =
  'It is printed as a number, or with the header `Varve-Numbers: string` as a string.';

/** Only the lean schema has it, under a name that no class has. */
export const longScalar = (name: string) =>
  scalar(
    name,
    `A whole number of up to 64 bits, given as a number or a string. ${AS_STRING}`,
    (value) => isText(value) || isInteger(value),
  );

export const SCALARS = {
  BigInt: scalar(
    'BigInt',
    `A whole number of any size, given as a number or a string. ${AS_STRING}`,
    (value) => isText(value) || isInteger(value),
  ),
  BigFloat: scalar(
    'BigFloat',
    `An exact decimal, given as a number or a string. ${AS_STRING}`,
    (value) => isText(value) || isJsonNumber(value),
  ),
  DateTime: scalar('DateTime', 'An instant in ISO 8601 form. It is printed in UTC.', isText),
  JSON: scalar('JSON', 'JSON held in a string. As input, JSON itself is taken too.', () => true),
  JSONValue: scalar('JSONValue', 'Any JSON value, as itself. Its numbers are exact.', () => true),
};
