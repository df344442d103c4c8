/** Prints the uses of directives. */
import { isJsonObject, jsonEquals, type Json } from '../../json/value.ts';
import { DIRECTIVES, type DirectiveName } from './directives.ts';
import { hasLiteral, printLiteral, printText } from './literals.ts';
import type { Remainder } from './remainder.ts';

/** An argument that is undefined is left out. */
export function printUse(name: DirectiveName, args: Record<string, Json | undefined> = {}): string {
  const types = DIRECTIVES.get(name)!.args;
  const given = Object.entries(args).flatMap(([argument, value]) => {
    if (value === undefined) return [];
    const word = Object.entries(types![argument]!.words ?? {}).find(
      ([, stored]) => stored === value,
    );
    const text = argument === 'json' ? printText(value as string, '  ') : printLiteral(value);
    return `${argument}: ${word?.[0] ?? text}`;
  });
  return given.length > 0 ? `@${name}(${given.join(', ')})` : `@${name}`;
}

/** Takes those settings of a field that a directive would give back exactly. */
export function takeSettings(rest: Remainder, field: string): string[] {
  const path = ['@metadata', 'varve', 'fields', field];
  return [...DIRECTIVES].flatMap(([name, { setting, args: types = {} }]) => {
    const settings = rest.get(...path);
    const args = isJsonObject(settings) && setting?.recall(settings);
    if (!args || !hasLiteral(args)) return [];
    const stored = Object.entries(setting!.store(args)!);
    const isExact =
      Object.entries(args).every(
        ([key, value]) => Object.hasOwn(types, key) && types[key]!.accepts(value),
      ) && stored.every(([key, value]) => jsonEquals(value, settings[key]));
    if (!isExact) return [];
    for (const [key] of stored) rest.take(...path, key);
    return printUse(name as DirectiveName, args);
  });
}
