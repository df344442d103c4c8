/** JSON values as GraphQL literals, and back. Numbers stay exact. */
import { Kind, type ConstValueNode } from 'graphql';
import { requireNumber } from '../../json/number.ts';
import { printJson } from '../../json/print.ts';
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';

export const isName = (text: string): boolean => /^(?!__)[_A-Za-z]\w*$/.test(text);

/** A bare word is read as text, so that a value of an enum needs no quotes. */
export function readLiteral(node: ConstValueNode): Json {
  switch (node.kind) {
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return requireNumber(node.value);
    case Kind.LIST:
      return node.values.map(readLiteral);
    case Kind.OBJECT:
      return Object.fromEntries(
        node.fields.map(({ name, value }) => [name.value, readLiteral(value)]),
      );
    default:
      return node.value;
  }
}

/** GraphQL has no literal for a lone surrogate, or for an object whose keys are not names. */
export function hasLiteral(value: Json): boolean {
  if (typeof value === 'string') return value.isWellFormed();
  if (isJsonArray(value)) return value.every(hasLiteral);
  return (
    !isJsonObject(value) ||
    Object.entries(value).every(([key, member]) => isName(key) && hasLiteral(member))
  );
}

export function printLiteral(value: Json): string {
  if (isJsonArray(value)) return `[${value.map(printLiteral).join(', ')}]`;
  if (!isJsonObject(value)) return printJson(value);
  const members = Object.entries(value).map(([key, one]) => `${key}: ${printLiteral(one)}`);
  return members.length > 0 ? `{ ${members.join(', ')} }` : '{}';
}

/** A block string if the text has several lines and would come back from one unchanged. */
export function printText(text: string, indent: string): string {
  const fitsBlock =
    text.includes('\n') && text === text.trim() && !/[^\P{Cc}\n]|\p{Cf}|"""/u.test(text);
  if (!fitsBlock) return printJson(text);
  const lines = text.split('\n').map((line) => line && indent + line);
  return `"""\n${lines.join('\n')}\n${indent}"""`;
}
