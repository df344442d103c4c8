/** `_version`, `_history` and `_blame` of a document. A subdocument has the version of its owner. */
import type { ClassDefinition } from '../../model/schema.ts';
import { patchOf, type FieldBlame } from '../../service/values.ts';
import type { PageArguments } from '../context.ts';
import { changeKindType } from '../entities/change.ts';
import { commitType } from '../entities/commit.ts';
import { changeIn, listVersions, VERSION_FIELDS, type Version } from '../entities/history.ts';
import { objectType, type Api } from '../schema/api.ts';
import {
  declareInterfaces,
  defineInterface,
  defineObject,
  type FieldSpecs,
} from '../schema/generated.ts';
import { Row } from '../view.ts';
import { PAGE_ARGUMENTS } from './lists.ts';

interface RowVersion extends Version {
  /** The document whose history was asked for. */
  readonly row: Row;
}

const blameType = objectType<FieldBlame>(
  'FieldBlame',
  'Where the value of a field comes from.',
  (t, api) => ({
    field: t.exposeString('field', { description: "The field's name in its class." }),
    commit: t.expose('commit', {
      type: commitType(api),
      description: 'The commit that gave it its value, traced through merges.',
    }),
  }),
);

export function versionFields(api: Api): FieldSpecs<Row> {
  if (api.graph !== 'data') return {};
  return {
    _version: {
      type: 'Int!',
      description: '1 when it was created, and one more with each commit that changed it.',
      resolve: ({ view, document }) => view.versionOf(document),
    },
    _blame: {
      type: `[${blameType(api).name}!]!`,
      description: 'Who last changed each field that has a value, when and why.',
      resolve: async ({ view, document }, _, context) =>
        context.rows(await view.snapshot!.blame(document)),
    },
  };
}

export function historyFields(api: Api, definition: ClassDefinition): FieldSpecs<Row> {
  if (api.graph !== 'data') return {};
  return {
    _history: {
      type: `[${api.names.of(definition)}_Version!]!`,
      description: 'Its versions, newest first.',
      args: PAGE_ARGUMENTS,
      resolve: (row, args: PageArguments, context) =>
        context.list(args, async (page) => {
          const versions = await listVersions(row.view.snapshot!, row.document, page);
          return versions.map((version): RowVersion => ({ ...version, row }));
        }),
    },
  };
}

export function installVersions(api: Api): void {
  const { names, hierarchy } = api;
  const field = (name: keyof typeof VERSION_FIELDS, type: string) => ({
    type,
    description: VERSION_FIELDS[name],
    resolve: (version: Version): unknown => version[name as keyof Version],
  });
  const common: FieldSpecs<RowVersion> = {
    version: field('version', 'Int!'),
    change: field('change', `${changeKindType(api).name}!`),
    commit: field('commit', `${commitType(api).name}!`),
    patch: {
      ...field('patch', 'JSONValue'),
      resolve: async (one, _, context) => patchOf(await changeIn(one, context)),
    },
  };
  const typeOf = ({ row }: RowVersion) => `${hierarchy.objectName(hierarchy.classOf(row))}_Version`;

  for (const definition of api.schema.classes.values()) {
    const description = `What one commit made of a ${names.of(definition)}.`;
    const fields: FieldSpecs<RowVersion> = {
      ...common,
      document: {
        ...field('document', names.of(definition)),
        async resolve({ row, ...version }, _, context) {
          const { id } = row.document.owner ?? row.document;
          const view = context.viewOf(await version.from.atVersion(id, version));
          const document = await view.documents.load(row.document.id);
          if (!document) return null;
          const past = new Row(view, document);
          hierarchy.classOf(past, definition);
          return past;
        },
      },
    };
    for (const { name, isInterface, parents } of hierarchy.typesOf(definition)) {
      if (isInterface) defineInterface(api, `${name}_Version`, description, fields, typeOf);
      else defineObject(api, `${name}_Version`, description, fields);
      const interfaces = parents.map((parent) => `${names.of(parent)}_Version`);
      declareInterfaces(api, `${name}_Version`, interfaces);
    }
  }
}
