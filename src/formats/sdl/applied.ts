/** Reads the directives on one node, and checks them against their table. */
import { Kind, print, type ConstArgumentNode, type ConstDirectiveNode } from 'graphql';
import { VarveError } from '../../common/errors.ts';
import { toJson, type Json, type JsonObject } from '../../json/value.ts';
import {
  DIRECTIVES,
  type ArgumentType,
  type Directive,
  type DirectiveName,
  type Location,
} from './directives.ts';
import { suggestion, type Faults } from './faults.ts';
import { readLiteral } from './literals.ts';

export interface Use {
  readonly name: string;
  readonly node: ConstDirectiveNode;
  readonly directive: Directive;
  readonly args: JsonObject;
}

const PLACES: Record<Location, string> = {
  SCHEMA: 'the schema',
  OBJECT: 'a type',
  INTERFACE: 'an interface',
  UNION: 'a union',
  ENUM: 'an enum',
  SCALAR: 'a scalar',
  FIELD_DEFINITION: 'a field',
  ENUM_VALUE: 'a value of an enum',
};

/** A directive with a fault is reported and left out. */
export class Applied {
  readonly all: Use[] = [];

  constructor(
    nodes: readonly ConstDirectiveNode[] | undefined,
    location: Location,
    faults: Faults,
  ) {
    for (const node of nodes ?? []) {
      const name = node.name.value;
      const directive = DIRECTIVES.get(name);
      if (!directive) {
        faults.add(node, `There is no directive @${name}${suggestion(name, DIRECTIVES.keys())}`);
      } else if (!directive.on.includes(location)) {
        const allowed = directive.on.map((one) => PLACES[one]).join(' or ');
        faults.add(node, `@${name} belongs on ${allowed}, not on ${PLACES[location]}`);
      } else if (!directive.repeatable && this.get(name as DirectiveName)) {
        faults.add(node, `@${name} is given twice`);
      } else {
        const args = readArguments(node, directive, faults);
        if (args) this.all.push({ name, node, directive, args });
      }
    }
  }

  get(name: DirectiveName): Use | undefined {
    return this.all.find((use) => use.name === name);
  }

  text(name: DirectiveName, argument: string): string | undefined {
    return this.get(name)?.args[argument] as string | undefined;
  }
}

function readArguments(node: ConstDirectiveNode, directive: Directive, faults: Faults) {
  const { args: types = {}, required = [] } = directive;
  const [label, known, before] = [`@${node.name.value}`, Object.keys(types), faults.count];
  const args: Record<string, Json> = {};
  for (const argument of node.arguments ?? []) {
    const name = argument.name.value;
    if (!known.includes(name)) {
      faults.add(
        argument,
        `${label} has no argument ${name}; it takes ${known.join(', ') || 'none'}`,
      );
    } else if (name in args) {
      faults.add(argument, `${label} has ${name} twice`);
    } else {
      args[name] = readArgument(argument, types[name]!, faults) ?? null;
    }
  }
  const missing = required.find((name) => !(name in args));
  if (missing && faults.count === before)
    faults.add(node, `${label} needs the argument ${missing}`);
  return faults.count === before ? args : undefined;
}

function readArgument(
  { name, value: node }: ConstArgumentNode,
  type: ArgumentType,
  faults: Faults,
) {
  try {
    const isWord = node.kind === Kind.ENUM || node.kind === Kind.STRING;
    const value =
      type.words && isWord ? type.words[node.value.toUpperCase()] : toJson(readLiteral(node));
    if (value !== undefined && type.accepts(value)) return value;
    return faults.add(node, `Expected ${type.expected} for ${name.value}, got ${print(node)}`);
  } catch (error) {
    if (!(error instanceof VarveError) || error.code === 'SCHEMA_VIOLATION') throw error;
    return faults.add(node, error.message);
  }
}
