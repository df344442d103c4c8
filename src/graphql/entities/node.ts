import { getClass } from '../../model/members.ts';
import type { RequestContext } from '../context.ts';
import { readNodeId, splitScope } from '../node-id.ts';
import type { Api } from '../schema/api.ts';
import { fieldsFrom } from '../schema/generated.ts';
import { Row, type ScopedView } from '../view.ts';

export function installNode(api: Api): void {
  api.read(
    fieldsFrom<ScopedView>({
      node: {
        type: 'Node',
        description:
          'The document with this id. A node id is read in the branch or commit it names.',
        args: { id: { type: 'ID!', description: 'A node id, a short id or a full IRI.' } },
        async resolve(here, args: { id: string }, context) {
          const scope = readNodeId(args.id, here.scope)?.scope ?? here.scope;
          const view = scope === here.scope ? here : await getView(scope, context);
          const id = context.getId(args.id);
          const document = id && view && (await view.documents.find(id));
          const definition = document && getClass(api.schema, document.body);
          return definition && api.names.hasRelayId(definition) ? new Row(view, document) : null;
        },
      },
    }),
  );
}

async function getView(scope: string, context: RequestContext): Promise<ScopedView | undefined> {
  const { view, database } = context;
  const { kind, ref } = splitScope(scope);
  if (scope === view.scope) return view;
  if (!view.snapshot || (kind !== 'branch' && kind !== 'commit')) return undefined;
  const snapshot = await context.once(getView, scope, () =>
    kind === 'branch' ? database.branchView(ref) : database.commitView(ref),
  );
  return context.viewOf(snapshot, scope);
}
