/** Finds the types of a text of SDL, with their fields and their parents. */
import {
  Kind,
  type DefinitionNode,
  type InputObjectTypeDefinitionNode,
  type NamedTypeNode,
  type TypeDefinitionNode,
} from 'graphql';
import { requireWithin } from '../../common/limits.ts';
import { Applied } from './applied.ts';
import { ARGUMENT_ENUMS, type Location } from './directives.ts';
import { suggestion, type Faults } from './faults.ts';
import { readField, type SdlField } from './read-field.ts';
import { SCALARS, STANDARD_SCALARS } from './scalars.ts';

export interface SdlType {
  readonly node: Exclude<TypeDefinitionNode, InputObjectTypeDefinitionNode>;
  /** The stored name. */
  readonly name: string;
  readonly applied: Applied;
  readonly fields: Map<string, SdlField>;
  /** The types that it implements, and the unions that it is a member of. */
  readonly implemented: Set<SdlType>;
  /** Transitive, the nearest first. */
  readonly ancestors: Set<SdlType>;
}

const LOCATIONS = new Map<Kind, Location>([
  [Kind.OBJECT_TYPE_DEFINITION, 'OBJECT'],
  [Kind.INTERFACE_TYPE_DEFINITION, 'INTERFACE'],
  [Kind.UNION_TYPE_DEFINITION, 'UNION'],
  [Kind.ENUM_TYPE_DEFINITION, 'ENUM'],
  [Kind.SCALAR_TYPE_DEFINITION, 'SCALAR'],
]);

export const namedParents = ({ applied }: SdlType) =>
  [applied.get('inherits')?.args['from'] ?? []].flat() as string[];

/** A type of the text takes the place of a scalar with the same name. */
export function readTypes(nodes: readonly DefinitionNode[], faults: Faults): SdlType[] {
  const types = new Map<string, SdlType>();
  for (const node of nodes.filter((one) => !isForEditors(one))) {
    const type = readType(node, faults);
    if (!type) continue;
    const { name } = type.node;
    if (types.has(name.value)) faults.add(name, `${name.value} is defined twice`);
    else if (STANDARD_SCALARS.includes(name.value))
      faults.add(name, `${name.value} is a scalar of GraphQL; give the class another name`);
    else types.set(name.value, type);
    requireWithin('definitions', types.size);
  }

  const unknown = ({ name }: NamedTypeNode) => {
    const advice = suggestion(name.value, [...types.keys(), ...SCALARS.keys()]);
    return faults.add(name, `There is no type ${name.value}${advice}`);
  };
  const find = (node: NamedTypeNode) => types.get(node.name.value) ?? unknown(node);
  // Text stands in for an unknown type, so that the rest of the class is still checked.
  const resolve = (node: NamedTypeNode) =>
    types.get(node.name.value)?.name ??
    SCALARS.get(node.name.value) ??
    unknown(node) ??
    SCALARS.get('String')!;

  for (const type of types.values()) {
    const { node } = type;
    if (node.kind === Kind.UNION_TYPE_DEFINITION) {
      for (const member of node.types ?? []) {
        const found = find(member);
        if (found && 'interfaces' in found.node) found.implemented.add(type);
        else if (found) faults.add(member, 'A member of a union must be a type');
      }
    }
    if (!('interfaces' in node)) continue;
    for (const parent of (node.interfaces ?? []).map(find))
      if (parent) type.implemented.add(parent);
    for (const field of (node.fields ?? []).map((one) => readField(one, resolve, faults))) {
      if (!type.fields.has(field.name)) type.fields.set(field.name, field);
      else faults.add(field.node.name, `${type.name} has the field ${field.name} twice`);
    }
  }
  findAncestors([...types.values()]);
  return [...types.values()];
}

/** The definitions of Varve's directives and scalars may stand in the text, so that editors know them. */
function isForEditors(node: DefinitionNode): boolean {
  if (node.kind === Kind.SCALAR_TYPE_DEFINITION)
    return (
      SCALARS.has(node.name.value) && !node.directives?.some(({ name }) => name.value === 'foreign')
    );
  if (node.kind === Kind.ENUM_TYPE_DEFINITION)
    return ARGUMENT_ENUMS.some(({ name }) => name === node.name.value);
  return node.kind === Kind.DIRECTIVE_DEFINITION;
}

function readType(given: DefinitionNode, faults: Faults): SdlType | undefined {
  const location = LOCATIONS.get(given.kind);
  if (!location) {
    const expected = 'Expected type, interface, union, enum or scalar';
    const advice = given.kind.endsWith('Extension')
      ? 'write all of a class in its own definition'
      : 'Varve generates the inputs and operations';
    return faults.add(given, `${expected}; ${advice}`);
  }
  const node = given as SdlType['node'];
  const applied = new Applied(node.directives, location, faults);
  const name = applied.text('name', 'is') ?? node.name.value;
  if (location === 'SCALAR' && !applied.get('foreign')) {
    const advice =
      suggestion(name, SCALARS.keys()) ||
      '; for ids of things that are kept elsewhere, add @foreign';
    faults.add(node.name, `${name} is not a datatype${advice}`);
  }
  return { node, name, applied, fields: new Map(), implemented: new Set(), ancestors: new Set() };
}

function findAncestors(types: readonly SdlType[]): void {
  const byName = new Map(types.map((type) => [type.name, type]));
  const parents = new Map(
    types.map((type) => [
      type,
      [...type.implemented, ...namedParents(type).flatMap((name) => byName.get(name) ?? [])],
    ]),
  );
  let inherited = 0;
  for (const type of types) {
    const reached = new Set([type]);
    for (const next of reached) {
      for (const parent of parents.get(next)!) reached.add(parent);
      if (next !== type) type.ancestors.add(next);
      requireWithin('schemaMembers', (inherited += Math.max(1, next.fields.size)));
    }
  }
}
