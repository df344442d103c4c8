import { getClass, subdocumentsOf } from '../../model/members.ts';
import type { ClassDefinition } from '../../model/schema.ts';
import { fieldNodes, linksTo } from '../../service/selection.ts';
import type { Api } from '../schema/api.ts';
import type { FieldSpec, FieldSpecs } from '../schema/generated.ts';
import type { Row } from '../view.ts';
import { List, type ListArguments } from './lists.ts';
import type { Backlink } from './names.ts';

export function backlinkFields(api: Api, definition: ClassDefinition): FieldSpecs<Row> {
  const entries = api.names
    .backlinks(definition)
    .map((link) => [link.name, api.once(link, () => backlinkField(api, link))] as const);
  return Object.fromEntries(entries);
}

function backlinkField(api: Api, { from, field, deprecationReason }: Backlink): FieldSpec<Row> {
  const name = api.names.of(from);
  const list = new List(api, from, false);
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
