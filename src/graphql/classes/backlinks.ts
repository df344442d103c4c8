import type { NamedBacklink } from '../../model/link-settings.ts';
import { getClass, subdocumentsOf } from '../../model/members.ts';
import type { ClassDefinition } from '../../model/schema.ts';
import { allOf, fieldNodes, linksTo } from '../../service/selection.ts';
import type { Api } from '../schema/api.ts';
import type { FieldSpec, FieldSpecs } from '../schema/generated.ts';
import type { Row } from '../view.ts';
import { connectionField } from './connections.ts';
import {
  filterArgument,
  List,
  readSearch,
  type ListArguments,
  type SearchArguments,
} from './lists.ts';
import type { Backlink } from './names.ts';

export function backlinkFields(api: Api, definition: ClassDefinition): FieldSpecs<Row> {
  const entries = api.names
    .backlinks(definition)
    .map((link) => [link.name, api.once(link, () => backlinkField(api, link))] as const);
  const named = api.addedNames
    .backlinks(definition)
    .flatMap(([name, link]) => Object.entries(api.once(link, () => namedFields(api, name, link))));
  return Object.fromEntries([...entries, ...named]);
}

function namedFields(api: Api, name: string, link: NamedBacklink): FieldSpecs<Row> {
  const { from, field } = link;
  const classes = api.hierarchy.instances(from);
  const beside = (suffix: string) => api.addedNames.besideBacklink(link, suffix);
  return {
    [name]: backlinkField(api, link, true),
    [beside('count')]: {
      type: 'Int!',
      description: `How many documents \`${name}\` has.`,
      args: filterArgument(api, from),
      resolve({ view, document }, args: SearchArguments, context, info) {
        const given = context.once(args, link, () =>
          readSearch(api, from, { args, context, info }),
        );
        const filter = allOf(linksTo(field, document.id), given.filter);
        return context.queue(() => view.source.count({ classes, filter }));
      },
    },
    [beside('connection')]: connectionField<Row>(
      api,
      from,
      `A page of \`${name}\`, by cursor.`,
      ({ view, document }) => [view, linksTo(field, document.id)],
    ),
  };
}

function backlinkField(
  api: Api,
  { from, field, deprecationReason }: Backlink,
  withDescendants = false,
): FieldSpec<Row> {
  const name = api.names.of(from);
  const list = new List(api, from, withDescendants);
  return {
    type: `[${name}!]!`,
    description: `Each ${name} whose \`${field.name}\` holds this document.`,
    deprecationReason,
    args: list.args,
    resolve({ view, document }, args: ListArguments, context, info) {
      const { schema } = view.source;
      const { id, owner, body } = document;
      const asked = { args, context, info };
      // Equal ValueHash subdocuments have one id in many owners; any other is in one only.
      if (!owner || getClass(schema, body)?.key.strategy === 'ValueHash') {
        return list.search(view, asked, linksTo(field, id));
      }
      const holders = [owner, ...subdocumentsOf(schema, owner)].filter((holder) =>
        fieldNodes(schema, holder, field).some(
          (node) => typeof node !== 'string' && node.id === id,
        ),
      );
      return list.among(view, holders, asked);
    },
  };
}
