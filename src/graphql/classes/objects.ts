/** The output types of classes and enums, and the interfaces `Document` and `Node`. */
import { printJson } from '../../json/print.ts';
import type { ClassDefinition, EnumDefinition } from '../../model/schema.ts';
import { idIri } from '../../model/stored-iri.ts';
import { unfoldRow } from '../entities/document.ts';
import { printNodeId } from '../node-id.ts';
import type { Api } from '../schema/api.ts';
import {
  declareInterfaces,
  defineEnum,
  defineInterface,
  defineObject,
  describe,
  type FieldSpec,
  type FieldSpecs,
} from '../schema/generated.ts';
import type { Row } from '../view.ts';
import { backlinkFields } from './backlinks.ts';
import { eventFields } from './events.ts';
import { nameDigitValues, nameEnumValues } from './names.ts';
import { pathFields } from './paths.ts';
import { propertyFields } from './properties.ts';
import { restrictionFields } from './restrictions.ts';
import { stampFields } from './stamps.ts';
import { historyFields, versionFields } from './versions.ts';

/** What every class has alike, and so `Document` too. */
const COMMON_FIELDS: readonly ((api: Api) => FieldSpecs<Row>)[] = [
  identityFields,
  pathFields,
  versionFields,
  stampFields,
  eventFields,
];

/** What depends on the class. */
const CLASS_FIELDS: readonly ((api: Api, definition: ClassDefinition) => FieldSpecs<Row>)[] = [
  propertyFields,
  backlinkFields,
  restrictionFields,
  historyFields,
  accessFields,
];

const NODE_ID: FieldSpec<Row> = {
  type: 'ID!',
  description:
    'A cache key that names the database, the branch or commit, and the document. Every id argument takes it.',
  resolve: ({ view, document, occasion }) =>
    printNodeId(occasion?.scope ?? view.scope, document.id),
};

export function defineEnumType(api: Api, definition: EnumDefinition): void {
  const spelled = nameEnumValues(definition.values);
  const named = definition.values.map((value) => [value, spelled.get(value)!] as const);
  // Of two names for one value, an answer has the later.
  const values = [...nameDigitValues(spelled), ...named].map(([value, name]) => {
    const text = definition.valueDescriptions.get(value) || `The value ${JSON.stringify(value)}.`;
    return [name, value, text] as const;
  });
  const description = describe(definition, `The enum \`${definition.name}\`.`);
  defineEnum(api, api.names.of(definition), description, values);
}

export function installObjects(api: Api): void {
  const { names, hierarchy, schema } = api;
  for (const definition of schema.enums.values()) defineEnumType(api, definition);

  const typeOf = (range?: ClassDefinition) => (row: Row) =>
    hierarchy.objectName(hierarchy.classOf(row, range));
  defineInterface(api, 'Node', 'What `node` can fetch again by its id.', { id: NODE_ID }, typeOf());
  if (schema.classes.size === 0) return;
  const common = merge(COMMON_FIELDS.map((fields) => fields(api)));
  defineInterface(api, 'Document', 'An instance of any class.', common, typeOf());

  for (const definition of schema.classes.values()) {
    const fields = merge([...CLASS_FIELDS.map((make) => make(api, definition)), common]);
    const description = describe(definition, `An instance of \`${definition.name}\`.`);
    const shared = names.hasRelayId(definition) ? ['Document', 'Node'] : ['Document'];
    for (const { name, isInterface, parents } of hierarchy.typesOf(definition)) {
      if (isInterface) defineInterface(api, name, description, fields, typeOf(definition));
      else defineObject(api, name, description, fields);
      declareInterfaces(api, name, [...parents.map((parent) => names.of(parent)), ...shared]);
    }
  }
}

const merge = (parts: FieldSpecs<Row>[]) => Object.assign({}, ...parts) as FieldSpecs<Row>;

function identityFields({ names, hierarchy }: Api): FieldSpecs<Row> {
  return {
    _id: {
      type: 'ID!',
      description: 'The full IRI, which is the same in every version.',
      resolve: ({ document }) => idIri(document.id),
    },
    _nodeId: NODE_ID,
    _type: {
      type: 'ID!',
      description: 'The name of its own class.',
      resolve: (row) => names.of(hierarchy.classOf(row)),
    },
    _json: {
      type: 'JSON!',
      description: 'The whole document as JSON text, with short ids, unfolded.',
      resolve: async (row, _, context) => printJson(await unfoldRow(row, context), 2),
    },
  };
}

function accessFields({ names, hierarchy }: Api, definition: ClassDefinition): FieldSpecs<Row> {
  const isPlainParent = definition.descendants.size > 0 && !hierarchy.isInterface(definition);
  const _self: FieldSpec<Row> = {
    type: 'Document!',
    description: 'The same document as its own class, for fragments on the subclasses.',
    resolve: (row) => row,
  };
  return { ...(names.hasRelayId(definition) && { id: NODE_ID }), ...(isPlainParent && { _self }) };
}
