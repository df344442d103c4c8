/** What a commit did to the documents of each class: subscriptions, and `_ChangeSet`. */
import type { Document } from '../../model/document.ts';
import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import type { ChangeSelection, CommitView } from '../../service/commit-view.ts';
import { timestampOf } from '../../service/system-graphs/commit-documents.ts';
import type { RequestContext } from '../context.ts';
import { withShownCommit } from '../entities/commit-rights.ts';
import { AFTER_DESCRIPTION, followCommits } from '../entities/commit.ts';
import { resolveEvent, type SubscriptionEvent } from '../operation/subscribe.ts';
import { objectType, type Api } from '../schema/api.ts';
import { defineObject, fieldsFrom, type FieldSpecs, type InputSpecs } from '../schema/generated.ts';
import { Row, type Occasion, type ScopedView } from '../view.ts';
import type { Input } from './filter-input.ts';
import { readFilter } from './filters.ts';
import { filterArgument } from './lists.ts';

type Change = ChangeSelection['change'];

interface Args {
  readonly filter?: Input | null;
  readonly include_children?: boolean | null;
  readonly after?: string | null;
}

interface ChangeSet {
  readonly view: ScopedView;
  readonly withDescendants: boolean;
}

/** By the end of a field's name. */
export const CHANGES: Record<string, Change> = {
  added: 'added',
  updated: 'updated',
  changed: 'updated',
  deleted: 'deleted',
};

const CHILDREN: InputSpecs = {
  include_children: {
    type: 'Boolean',
    description: 'Whether instances of subclasses count. The default is true.',
  },
};
const AFTER: InputSpecs = { after: { type: 'String', description: AFTER_DESCRIPTION } };

const metadataType = objectType<Occasion>('CommitMetadata', 'The commit behind an event.', (t) => ({
  _id: t.id({ description: "The commit's identifier.", resolve: ({ commit }) => commit.id }),
  _timestamp: t.field({
    type: 'BigFloat',
    description: 'When it was made, in seconds since 1970.',
    resolve: ({ commit }, _, context) =>
      withShownCommit(commit, context, (shown) => context.bigNumber(timestampOf(shown))),
  }),
  _datetime: t.field({
    type: 'DateTime',
    description: 'When it was made.',
    resolve: ({ commit }, _, context) =>
      withShownCommit(commit, context, ({ time }) => dateTimeOf(time)),
  }),
  _change_type: t.exposeString('change', {
    description: '`added`, `updated` or `deleted`; for a whole change set, `commit`.',
  }),
}));

export function eventFields(api: Api): FieldSpecs<Row> {
  if (api.graph !== 'data') return {};
  return {
    _CommitMetadata: {
      type: metadataType(api).name,
      description: 'In an event or a change set: the commit that changed it. Elsewhere null.',
      resolve: (row) => row.occasion,
    },
  };
}

export function installEvents(api: Api): void {
  const subscriptions: FieldSpecs<SubscriptionEvent<unknown>> = {};
  const lists: FieldSpecs<ChangeSet> = {};
  for (const definition of api.schema.classes.values()) {
    if (definition.subdocument) continue;
    const name = api.names.of(definition);
    const args = { ...filterArgument(api, definition), ...CHILDREN };
    const watch = (
      change: Change,
      given: Args,
      context: RequestContext,
      withDescendants: boolean,
    ): ChangeSelection => ({
      change,
      classes: api.hierarchy.instances(definition, given.include_children ?? withDescendants),
      filter: readFilter(api, definition, given.filter ?? {}, context),
    });
    const addSubscription = (suffix: string, change: Change, description: string) => {
      subscriptions[`${name}_${suffix}`] = {
        type: `${name}!`,
        description,
        args: { ...args, ...AFTER },
        subscribe: async (_, given: Args, context) => {
          const watched = watch(change, given, context, true);
          return rowEvents(watched, await followCommits(context, given, watched));
        },
        resolve: resolveEvent,
      };
    };
    addSubscription('entered', 'entered', `Each ${name} that an update brings into the filter.`);
    addSubscription('left', 'left', `Each ${name} that an update takes out of the filter.`);
    for (const [suffix, change] of Object.entries(CHANGES)) {
      const past = change === 'deleted' ? ', as it was before' : '';
      addSubscription(suffix, change, `Each ${name} that is ${change}${past}.`);
      lists[`${name}_${suffix}`] = {
        type: `[${name}!]!`,
        description: `Each ${name} that the commit ${change}${past}.`,
        args,
        resolve: ({ view, withDescendants }, given: Args, context) =>
          context.list({}, ({ limit }) =>
            changedRows(watch(change, given, context, withDescendants), view, limit, context),
          ),
      };
    }
  }
  api.subscription(fieldsFrom(subscriptions));
  installChangeSet(api, lists);
}

function installChangeSet(api: Api, lists: FieldSpecs<ChangeSet>): void {
  const type = defineObject<ChangeSet>(api, api.own('ChangeSet'), 'What one commit changed.', {
    ...lists,
    _CommitMetadata: {
      type: `${metadataType(api).name}!`,
      description: 'The commit.',
      resolve: ({ view }) => occasionIn(view, 'commit'),
    },
  });
  const changeSet = (view: ScopedView, args: Args): ChangeSet => {
    return { view, withDescendants: args.include_children ?? true };
  };
  api.read(
    fieldsFrom<ScopedView>({
      _ChangeSet: {
        type: `${type}!`,
        description: 'What the commit being read changed, by class.',
        args: CHILDREN,
        resolve: changeSet,
      },
    }),
  );
  api.subscription(
    fieldsFrom<SubscriptionEvent<ChangeSet>>({
      _ChangeSet: {
        type: `${type}!`,
        description: 'What each commit changes, by class.',
        args: { ...CHILDREN, ...AFTER },
        async subscribe(_, args: Args, context) {
          const commits = await followCommits(context, args);
          return (async function* () {
            for await (const snapshot of commits) {
              yield { snapshot, value: ({ view }: RequestContext) => changeSet(view, args) };
            }
          })();
        },
        resolve: resolveEvent,
      },
    }),
  );
}

const occasionIn = ({ snapshot, scope }: ScopedView, change: Occasion['change']): Occasion => ({
  commit: snapshot!.commit,
  change,
  scope,
});

/** `home` is the view that the document was found in, which for a deleted one is the state before. */
function rowOf(
  document: Document,
  home: CommitView,
  view: ScopedView,
  change: Change,
  context: RequestContext,
): Row {
  const scoped = change === 'deleted' ? context.viewOf(home) : view;
  const kind = change === 'entered' || change === 'left' ? 'updated' : change;
  return new Row(scoped, document, occasionIn(view, kind));
}

async function changedRows(
  watch: ChangeSelection,
  view: ScopedView,
  limit: number,
  context: RequestContext,
) {
  const rows: Row[] = [];
  for await (const { view: home, documents } of view.snapshot!.changedDocuments(watch)) {
    context.budget.check();
    for (const document of documents) rows.push(rowOf(document, home, view, watch.change, context));
    if (rows.length >= limit) break;
  }
  return rows;
}

async function* rowEvents(
  watch: ChangeSelection,
  commits: AsyncIterable<CommitView>,
): AsyncGenerator<SubscriptionEvent<Row>> {
  for await (const snapshot of commits) {
    for await (const { view: home, documents } of snapshot.changedDocuments(watch)) {
      for (const document of documents) {
        const value = (context: RequestContext) =>
          rowOf(document, home, context.view, watch.change, context);
        yield { snapshot, value };
      }
    }
  }
}
