/** Reads classes in SDL: turns them into JSON definitions, and has the model check those. */
import {
  Kind,
  type DefinitionNode,
  type EnumTypeDefinitionNode,
  type SchemaExtensionNode,
} from 'graphql';
import { SchemaViolationError, type Violation } from '../../common/errors.ts';
import { compareText } from '../../json/text.ts';
import { setOwn, type Json, type JsonObject } from '../../json/value.ts';
import { Context, CONTEXT_KEY, DEFAULT_CONTEXT } from '../../model/context.ts';
import { Draft } from '../../model/definitions/draft.ts';
import { replaceDefinitions, violationsInSettings } from '../../model/definitions/edit.ts';
import { CONTEXT_IRI, readDefinitions } from '../../model/definitions/read.ts';
import type { Rename, Target } from '../../model/migration/derive/target.ts';
import { formsOf } from '../../model/migration/redefine.ts';
import type { Schema } from '../../model/schema.ts';
import { nameIri } from '../../model/stored-iri.ts';
import { Applied } from './applied.ts';
import { FIELD_LISTS } from './directives.ts';
import { Faults, located, type Places } from './faults.ts';
import { repeats, writeSettings, type SdlField } from './read-field.ts';
import { namedParents, readTypes, type SdlType } from './read-types.ts';
import { parseDefinitions } from './syntax.ts';
import { Written } from './written.ts';

const MARKERS = { embedded: '@subdocument', shared: '@shared', unfoldable: '@unfoldable' } as const;

const isContext = (node: DefinitionNode) => node.kind === Kind.SCHEMA_EXTENSION;

/**
 * The context of `current` stays unless the text has one. Throws a `SchemaViolationError` with every
 * fault, each with its line and column.
 */
export function readSdl(text: string, current: Schema): Target {
  const faults = new Faults();
  const nodes = parseDefinitions(text);
  const contexts = nodes.filter(isContext).map((node) => writeContext(node, faults));
  const types = readTypes(
    nodes.filter((node) => !isContext(node)),
    faults,
  );
  // A text from which all classes have gone is more likely a mistake than a wish to delete them.
  if (types.length + contexts.length + faults.count === 0)
    faults.add(
      { line: 1, column: 1 },
      'There are no classes. To have none, write: extend schema @context',
    );
  const definitions = types.map((type) => writeDefinition(type, faults));

  const read = readDefinitions(
    contexts.map(({ json }) => json),
    current.context,
  ).definitions.get(CONTEXT_KEY);
  const context = read ? new Context(read) : current.context;
  const places = new Map<string | undefined, Places>(
    contexts.map((one) => [CONTEXT_IRI, one.places]),
  );
  for (const [at, { name, node }] of types.entries()) {
    const stored = context.getName(name);
    if (stored) places.set(nameIri(stored), definitions[at]!.places);
    else faults.add(node.name, context.explainRefusal(name, 'name').text);
  }
  const locate = (violation: Violation) => {
    const position = places.get(violation.documentId)?.find(violation);
    return position ? located(violation, position) : violation;
  };

  const named = definitions.filter((_, at) => context.getName(types[at]!.name));
  const inputs = [...contexts, ...named].map(({ json }) => json);
  let schema = current;
  try {
    schema = replaceDefinitions(current, inputs);
  } catch (error) {
    if (!(error instanceof SchemaViolationError)) throw error;
    faults.addViolations(error.violations.map(locate));
    faults.addViolations(violationsInSettings(current, sketch(inputs, context)).map(locate));
  }
  faults.requireNone();
  return { schema, renames: types.flatMap(renamesIn), locate };
}

/** The model checks settings only once all else is right, but a file's author wants every fault at once. */
function sketch(inputs: readonly Json[], context: Context): Schema {
  const { definitions } = readDefinitions(inputs, context);
  const { classes, enums } = new Draft(context, formsOf({ definitions }));
  return { definitions, context, classes, enums };
}

function writeContext(node: SchemaExtensionNode, faults: Faults): Written {
  const written = new Written(node, faults);
  const use = new Applied(node.directives, 'SCHEMA', faults).get('context');
  if (node.operationTypes?.length)
    faults.add(node.operationTypes[0]!, 'Varve generates the operations');
  const {
    base = DEFAULT_CONTEXT.base,
    schema = DEFAULT_CONTEXT.schema,
    prefixes = {},
  } = use?.args ?? {};
  const parts = [
    ['@type', CONTEXT_KEY],
    ['@base', base],
    ['@schema', schema],
    ...Object.entries(prefixes as JsonObject),
  ] as const;
  for (const [key, value] of parts) written.set([key], value, use?.node ?? node);
  if (use) written.setJson(use);
  return written;
}

function writeDefinition(type: SdlType, faults: Faults): Written {
  const { node, name, applied } = type;
  const written = new Written(node.name, faults);
  written.set(['@id'], name, node.name);
  if (node.description)
    written.set(['@documentation', '@comment'], node.description.value, node.description);
  if (node.kind === Kind.SCALAR_TYPE_DEFINITION) written.set(['@type'], 'Foreign', node.name);
  else if (node.kind !== Kind.ENUM_TYPE_DEFINITION) writeClass(type, written, faults);
  const rest = applied.get('class');
  if (rest) written.setJson(rest);
  if (node.kind === Kind.ENUM_TYPE_DEFINITION) writeEnum(node, written, faults);
  return written;
}

function writeEnum(node: EnumTypeDefinitionNode, written: Written, faults: Faults): void {
  const values = new Set<string>();
  for (const { name, directives, description } of node.values ?? []) {
    const value = new Applied(directives, 'ENUM_VALUE', faults).text('name', 'is') ?? name.value;
    if (values.has(value)) faults.add(name, `${node.name.value} has the value ${value} twice`);
    else if (description)
      written.set(['@documentation', '@values', value], description.value, description);
    values.add(value);
  }
  written.set(['@type'], 'Enum', node.name);
  if (values.size > 0) written.set(['@value'], [...values], node.name);
}

function writeClass(type: SdlType, written: Written, faults: Faults): void {
  const { node, applied } = type;
  const isAbstract = node.kind !== Kind.OBJECT_TYPE_DEFINITION;
  written.set(['@type'], applied.get('taggedUnion') ? 'TaggedUnion' : 'Class', node.name);
  if (isAbstract) written.set(['@abstract'], [], node.name);
  for (const [name, keyword] of Object.entries(MARKERS)) {
    const use = applied.get(name as keyof typeof MARKERS);
    if (use) written.set([keyword], [], use.node);
  }

  const [key, base] = [applied.get('key'), applied.get('base')];
  if (key) {
    const { fields, kind = 'Lexical' } = key.args;
    written.set(
      ['@key'],
      { '@type': kind, ...(fields !== undefined && { '@fields': [fields].flat() }) },
      key.node,
    );
  } else if (applied.get('embedded') && !isAbstract) {
    written.set(['@key'], { '@type': 'Random' }, node.name);
  }
  if (base) written.set(['@base'], base.args['is']!, base.node);

  const parents = [...nearestInterfaces(type).map(({ name }) => name), ...namedParents(type)];
  if (parents.length > 0)
    written.set(['@inherits'], parents, applied.get('inherits')?.node ?? node.name);
  writeFields(type, written, faults);
  writeFieldLists('unique', type, written, faults);
  writeFieldLists('index', type, written, faults);
}

/** GraphQL has a type list the interfaces of its ancestors too. Those are not its own parents. */
function nearestInterfaces(type: SdlType): SdlType[] {
  const isAbove = (upper: SdlType, lower: SdlType) =>
    lower.ancestors.has(upper) && !upper.ancestors.has(lower);
  return [...type.implemented].filter(
    (parent) => !type.ancestors.values().some((other) => isAbove(parent, other)),
  );
}

function writeFields(type: SdlType, written: Written, faults: Faults): void {
  const groups = new Map<string | undefined, Record<string, Json>>();
  for (const field of type.fields.values()) {
    const { name, node, applied, range } = field;
    const isOwn = !isRepeat(type, field);
    if (applied.get('choice')) {
      setOwn(groups.getOrInsert(applied.text('choice', 'group'), {}), name, range);
      written.places.note([name], node.name);
      written.places.note(['@oneOf', name], node.name);
    } else if (isOwn) {
      written.set([name], range, node.name);
    }
    if (node.description)
      written.set(
        ['@documentation', '@properties', name],
        node.description.value,
        node.description,
      );
    writeSettings(field, isOwn, written, faults);
  }
  if (groups.size > 0) written.set(['@oneOf'], [...groups.values()], type.node.name);
}

const isRepeat = ({ ancestors }: SdlType, field: SdlField) =>
  ancestors
    .values()
    .some(({ fields }) => fields.has(field.name) && repeats(field, fields.get(field.name)!));

/** Those on fields come first, by name, so that the order of the fields does not change the class. */
function writeFieldLists(
  directive: keyof typeof FIELD_LISTS,
  type: SdlType,
  written: Written,
  faults: Faults,
): void {
  const path = FIELD_LISTS[directive];
  const constraints: Json[] = [];
  const fields = [...type.fields.values()].sort((a, b) => compareText(a.name, b.name));
  for (const holder of [...fields, type]) {
    for (const { node, args } of holder.applied.all.filter(({ name }) => name === directive)) {
      if ((holder === type) !== 'fields' in args) {
        faults.add(node, `@${directive} takes fields on a type, and no argument on a field`);
        continue;
      }
      const names = [args['fields'] ?? holder.name].flat() as string[];
      constraints.push(names);
      written.places.note(path, node, names);
    }
  }
  if (constraints.length > 0) written.set(path, constraints, type.node.name);
}

function renamesIn(type: SdlType): Rename[] {
  return [type, ...type.fields.values()].flatMap((holder) => {
    const from = holder.applied.text('renamed', 'from');
    return from === undefined
      ? []
      : { owner: holder === type ? undefined : type.name, from, to: holder.name };
  });
}
