/** Subscriptions on `_system`. It has no commits to follow, so its states are compared in turn. */
import { setTimeout as sleep } from 'node:timers/promises';
import { jsonEquals } from '../../json/value.ts';
import type { Selection } from '../../service/selection.ts';
import type { RequestContext } from '../context.ts';
import { openEndpoint } from '../endpoint.ts';
import { resolveEvent, type SubscriptionEvent } from '../operation/subscribe.ts';
import type { Api } from '../schema/api.ts';
import { fieldsFrom, type FieldSpecs } from '../schema/generated.ts';
import { Row } from '../view.ts';
import { CHANGES } from './events.ts';
import { readFilter } from './filters.ts';
import { filterArgument, type SearchArguments } from './lists.ts';

const POLL_MS = 500;

export function installSystemEvents(api: Api): void {
  const fields: FieldSpecs<SubscriptionEvent<unknown>> = {};
  for (const definition of api.schema.classes.values()) {
    const name = api.names.of(definition);
    const classes = api.hierarchy.instances(definition);
    for (const [suffix, change] of Object.entries(CHANGES)) {
      fields[`${name}_${suffix}`] = {
        type: `${name}!`,
        description: `Each ${name} that is found ${change}, looking every ${POLL_MS} ms.`,
        args: filterArgument(api, definition),
        subscribe(_, args: SearchArguments, context) {
          const filter = readFilter(api, definition, args.filter ?? {}, context);
          return watch(change, { classes, filter }, context);
        },
        resolve: resolveEvent,
      };
    }
  }
  api.subscription(fieldsFrom(fields));
}

async function* watch(
  change: (typeof CHANGES)[string],
  selection: Selection,
  { endpoint: start, session, run }: RequestContext,
): AsyncGenerator<SubscriptionEvent<Row>> {
  for (let before = start; ;) {
    // All subscribers wake together, so that they can share their reads of the store.
    await sleep(POLL_MS - (Date.now() % POLL_MS), undefined, { signal: run.signal });
    const after = await openEndpoint(session, start.path);
    if (after.refusal) throw after.refusal;
    const [endpoint, other] = change === 'deleted' ? [before, after] : [after, before];
    const documents = await endpoint.source.list(selection);
    const counterparts = await other.source.get(documents.map(({ id }) => id));
    for (const [index, document] of documents.entries()) {
      const body = counterparts[index]?.body;
      const counts = change === 'updated' ? body && !jsonEquals(body, document.body) : !body;
      if (counts) yield { endpoint, value: ({ view }) => new Row(view, document) };
    }
    before = after;
  }
}
