import type { FieldChange } from '../../json/field-changes.ts';
import { fieldsOf, patchOf, type Change } from '../../service/values.ts';
import { enumType, objectType, type Api } from '../schema/api.ts';
import { A_REF, given, pageArguments } from './arguments.ts';

export const changeKindType = enumType('ChangeKind', 'What became of a document or definition.', {
  CREATED: 'It did not exist before.',
  UPDATED: 'It has other content.',
  DELETED: 'It no longer exists.',
});

export const graphType = enumType('Graph', 'One of the two halves of a database.', {
  INSTANCE: 'The documents.',
  SCHEMA: 'The definitions.',
});

const fieldChangeType = objectType<FieldChange>('FieldChange', 'One value that differs.', (t) => ({
  path: t.exposeStringList('path', { description: 'Property names, from the top down.' }),
  before: t.expose('before', { type: 'JSONValue', nullable: true, description: 'The old value.' }),
  after: t.expose('after', { type: 'JSONValue', nullable: true, description: 'The new value.' }),
}));

export const changeType = objectType<Change>(
  'Change',
  'How one document or definition differs between two states.',
  (t, api) => ({
    documentId: t.exposeID('documentId', { description: 'Its full IRI.' }),
    graph: t.expose('graph', { type: graphType(api), description: 'Which of the two it is.' }),
    type: t.exposeString('type', { description: 'Its class, or the kind of definition.' }),
    change: t.expose('change', { type: changeKindType(api), description: 'What became of it.' }),
    before: t.expose('before', { type: 'JSONValue', nullable: true, description: 'As it was.' }),
    after: t.expose('after', { type: 'JSONValue', nullable: true, description: 'As it is.' }),
    patch: t.field({
      type: 'JSONValue',
      nullable: true,
      description: 'The change in the patch language.',
      resolve: patchOf,
    }),
    fields: t.field({
      type: [fieldChangeType(api)],
      description: 'The values that differ.',
      resolve: (change) => fieldsOf(change),
    }),
  }),
);

export function installChanges(api: Api): void {
  api.query((t) => ({
    _diff: t.field({
      type: [changeType(api)],
      description: 'What differs between two states: definitions first, then documents, by id.',
      args: {
        from: t.arg.string({ required: true, description: `The old state. ${A_REF}` }),
        to: t.arg.string({ required: true, description: `The new state. ${A_REF}` }),
        fromMergeBase: t.arg.boolean({ description: 'Starts where `to` parted from `from`.' }),
        followMigrations: t.arg.boolean({ description: 'Leaves out what migrations alone did.' }),
        documentId: t.arg.id({ description: 'Only this document or definition.' }),
        type: t.arg.string({ description: 'Only documents of this class or its subclasses.' }),
        ...pageArguments(t),
      },
      resolve(_, args, context) {
        const { documentId, ...others } = given(args);
        const request = {
          ...others,

          documentId: documentId && context.plainId(documentId),
        };
        return context.list(args, (page) => context.database.diff({ ...request, ...page }));
      },
    }),
  }));
}
