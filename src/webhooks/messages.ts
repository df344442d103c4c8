/** The messages that tell a receiver of one event. They are made anew for each attempt. */
import { hash } from 'node:crypto';
import { pace } from '../common/pace.ts';
import { printJson } from '../json/print.ts';
import { dateTimeOf } from '../model/datatypes/date-time.ts';
import {
  compare,
  describeChange,
  listChanges,
  typesNamed,
  type Change,
} from '../versioning/changes.ts';
import { ROOT_COMMIT, visibleParents, type Commit } from '../versioning/commit.ts';
import type { Repository } from '../versioning/repository.ts';
import type { BranchEvent } from './events.ts';
import type { Cursor, Webhook } from './webhook.ts';

/** Changes of more characters than this go on in another part. Express takes 100 KB by default. */
const PART_LENGTH = 64 * 1024;

export interface Message {
  /** The same for each attempt, so that a receiver can tell a repeat. */
  readonly id: string;
  readonly body: string;
  /** Where the webhook stands once this is delivered. */
  readonly cursor: Cursor;
}

export const cursorAfter = ({ after, moves }: BranchEvent): Cursor => ({ commit: after.id, moves });

/** Those that are not delivered yet. There are none for a commit that touches none of the classes. */
export async function* messagesOf(
  repository: Repository,
  database: string,
  webhook: Webhook,
  event: BranchEvent,
): AsyncGenerator<Message> {
  const { action, before, after, move, moves } = event;
  const name = hash('sha256', `${webhook.id} ${moves} ${before.id} ${after.id}`).slice(0, 32);
  // An erasure gives the event another name, and may shift its parts. They then start again.
  const { within } = webhook.cursor;
  const delivered = within?.event === name ? within.parts : 0;
  const head = {
    type: action.toLowerCase(),
    timestamp: dateTimeOf(move?.time ?? after.time),
  };
  const data = {
    database,
    branch: webhook.branch,
    user: (move ?? after).user ?? null,
    previous: before.id === ROOT_COMMIT.id ? null : before.id,
    commit: action === 'DELETE' || after.id === ROOT_COMMIT.id ? null : describeCommit(after),
  };

  let part = 0;
  for await (const { changes, isLast } of inParts(changesOf(repository, webhook, event))) {
    if (changes.length === 0 && action === 'COMMIT' && webhook.classes) return;
    if (++part <= delivered) continue;
    yield {
      id: `msg_${name}_${part}`,
      body: printJson({ ...head, data: { ...data, part, last: isLast, changes } }),
      cursor: isLast
        ? cursorAfter(event)
        : { ...webhook.cursor, within: { event: name, parts: part } },
    };
  }
}

function describeCommit(commit: Commit) {
  const { id, author, message, time, metadata } = commit;
  return { id, parents: visibleParents(commit), author, message, time: dateTimeOf(time), metadata };
}

async function* changesOf(
  repository: Repository,
  { classes }: Webhook,
  { before, after }: BranchEvent,
): AsyncGenerator<Change> {
  const [from, to] = [await repository.snapshot(before), await repository.snapshot(after)];
  const comparison = compare(from.source, to.source);
  const types = classes?.flatMap((name) =>
    [from, to].flatMap(({ schema }) => typesNamed(schema, name)),
  );
  if (!types) yield* await listChanges(comparison, { graph: 'SCHEMA' });
  else if (types.length === 0) return;
  for await (const batch of comparison.changes(types)) {
    for (const change of batch) yield describeChange(from.schema, to.schema, change);
    await pace();
  }
}

/** There is always one part, which is empty only if there are no changes. */
async function* inParts(all: AsyncIterable<Change>) {
  let [changes, length] = [[] as object[], 0];
  for await (const { before = null, after = null, ...change } of all) {
    const shown = { ...change, before, after };
    const own = printJson(shown).length;
    if (changes.length > 0 && length + own > PART_LENGTH) {
      yield { changes, isLast: false };
      [changes, length] = [[], 0];
    }
    changes.push(shown);
    length += own;
  }
  yield { changes, isLast: true };
}
