/** The fields that a class declares. */
import type { GraphQLResolveInfo } from 'graphql';
import { VarveError } from '../../common/errors.ts';
import { printedLength } from '../../common/footprint.ts';
import type { JsonObject } from '../../json/value.ts';
import { isFileField } from '../../model/files.ts';
import { nodesOf, valuesOf } from '../../model/members.ts';
import {
  isCollection,
  isLangString,
  type ClassDefinition,
  type Field,
} from '../../model/schema.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { defineObject, describe, type FieldSpec, type FieldSpecs } from '../schema/generated.ts';
import { Row } from '../view.ts';
import { fileType } from './files.ts';
import { List, type ListArguments } from './lists.ts';
import { leafTypeOf, outputTypeOf, presenterOf, requireFit, type Presenter } from './values.ts';

type Resolve = (
  row: Row,
  args: never,
  context: RequestContext,
  info: GraphQLResolveInfo,
) => unknown;
type Typed = Omit<FieldSpec<Row>, 'description'>;

export function propertyFields(api: Api, definition: ClassDefinition): FieldSpecs<Row> {
  const fields: FieldSpecs<Row> = {};
  for (const [name, field, deprecationReason] of api.names.fields(definition)) {
    const { range } = field;
    const typed =
      range.kind === 'class' ? nodeField(api, field, range.class) : valueField(api, field);
    const description = describe(field, `The property \`${field.name}\`.`);
    fields[name] = {
      ...typed,
      description,
      deprecationReason,
      resolve: prepared(api, field, typed.resolve),
    };
  }
  for (const field of [...definition.fields.values()].filter(isLangString)) {
    const { type, resolve } = leafField(field, taggedTextType(api), (value) => value);
    fields[api.names.tagged(definition, field)] = {
      type,
      description: `\`${field.name}\`, with the language of each text.`,
      resolve: prepared(api, field, resolve),
    };
  }
  for (const field of [...definition.fields.values()].filter(
    ({ range }) => range.kind === 'json',
  )) {
    const { type, resolve } = leafField(field, 'JSONValue', presentJson);
    const wish = `_${api.names.field(definition, field)}_value`.replace(/^_+/, '_');
    fields[api.addedNames.besideField(field, wish)] = {
      // A member of a Set or List of JSON may be null.
      type: isCollection(field) ? '[JSONValue]!' : type,
      description: `\`${field.name}\` as JSON itself, not as text.`,
      resolve: prepared(api, field, resolve),
    };
  }
  return fields;
}

/** The executor accounts only for the length of strings, so that of any other JSON is held here. */
const presentJson: Presenter = (value, { budget }) => {
  if (typeof value === 'object') budget.hold(printedLength(value, Infinity));
  return value;
};

/** A data endpoint checks documents of another time; a system graph fills some fields on demand. */
function prepared({ graph }: Api, field: Field, resolve: Resolve): Resolve {
  if (graph === 'data') {
    return (row, args, context, info) => {
      if (row.view.hasOwnSchema) requireFit(row, field);
      return resolve(row, args, context, info);
    };
  }
  return async ({ view, document }, args, context, info) => {
    const complete = await view.source.complete(document, field);
    return resolve(new Row(view, complete), args, context, info);
  };
}

function taggedTextType(api: Api): string {
  const type = api.own('TaggedText');
  const part = (key: string, description: string): FieldSpec<JsonObject> => ({
    type: 'String!',
    description,
    resolve: (text) => text[key],
  });
  return api.once(type, () =>
    defineObject(api, type, 'A text and its language.', {
      lang: part('@lang', 'A language tag, such as `de` or `en-GB`.'),
      value: part('@value', 'The text.'),
    }),
  );
}

function valueField(api: Api, field: Field): Typed {
  const type = isFileField(field) ? fileType(api) : leafTypeOf(api.names, field.range);
  return leafField(field, type, presenterOf(field.range));
}

function leafField(field: Field, leafType: string, present: Presenter): Typed {
  const type = outputTypeOf(field, leafType);
  const { key } = field;
  const one: Resolve = ({ document }, _, context) => {
    const value = document.body[key];
    return value === undefined ? null : present(value, context);
  };
  const many: Resolve = ({ document }, _, context) => {
    const values = valuesOf(document.body, field);
    context.budget.charge('values', values.length);
    return values.map((value) => present(value, context));
  };
  return { type, resolve: isCollection(field) ? many : one };
}

function nodeField(api: Api, field: Field, range: ClassDefinition): Typed {
  const type = outputTypeOf(field, api.names.of(range));
  const nodesIn = ({ view, document }: Row) => nodesOf(view.source.schema, document, field);
  const check = (row: Row) => {
    if (row.view.hasOwnSchema) api.hierarchy.classOf(row, range);
    return row;
  };
  if (!isCollection(field)) {
    const resolve: Resolve = (row) => {
      const { view } = row;
      const [node] = nodesIn(row);
      if (node === undefined) return null;
      if (typeof node !== 'string') return check(new Row(view, node));
      return view.documents.with(node, (target) => {
        if (!target && type.endsWith('!')) throw missingTarget(row, field, node);
        return target && check(new Row(view, target));
      });
    };
    return { type, resolve };
  }
  const list = new List(api, range, true);
  const resolve: Resolve = (row, args: ListArguments, context, info) =>
    list.members(row.view, nodesIn(row), { args, context, info });
  return { type, args: list.args, resolve };
}

/** No commit holds a document that one operation both made and deleted. */
function missingTarget({ view }: Row, field: Field, target: StoredId): VarveError {
  const name = view.source.schema.context.compressId(target);
  return new VarveError('NOT_FOUND', `${field.name} links to ${name}, which has been deleted`);
}
