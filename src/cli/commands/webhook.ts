import { Command } from 'commander';
import { branchCommand, connected, databaseCommand, done, report, type Flags } from '../command.ts';
import { ask } from '../connection.ts';
import { keyOption } from '../options.ts';
import { paint, plain } from '../terminal.ts';

interface Listed {
  readonly id: string;
  readonly url: string;
  readonly branch: string;
  readonly classes: readonly string[] | null;
  readonly lag: number;
  readonly lastFailure: { readonly time: string; readonly message: string } | null;
  readonly retryAt: string | null;
}

const LIST = `{ _webhooks { id url branch classes createdAt cursor lag deliveredAt
  lastFailure { time message attempts } retryAt } }`;
const CREATE = `mutation ($url: String!, $branch: String, $classes: [String!], $secret: String) {
  _createWebhook(url: $url, branch: $branch, classes: $classes, secret: $secret) { id secret } }`;
const DELETE = 'mutation ($id: ID!) { _deleteWebhook(id: $id) }';

function linesOf({ id, url, branch, classes, lag, lastFailure, retryAt }: Listed): string[] {
  const line = plain(
    `${id}  ${url}  ${branch}  ${classes?.join(',') ?? 'all classes'}  lag ${lag}`,
  );
  if (!lastFailure) return [line];
  const failure = `  Last failure at ${lastFailure.time}: ${lastFailure.message}`;
  return [line, retryAt ? paint('red', `${failure}. Next attempt at ${retryAt}`) : plain(failure)];
}

const list = () =>
  databaseCommand('list', 'list the webhooks, with their lag and last failure').action(
    (database: string, flags: Flags) =>
      connected(flags, async (connection) => {
        const webhooks = await ask<Listed[]>(connection, `${database}/_meta`, LIST);
        report(flags, webhooks, webhooks.flatMap(linesOf));
      }),
  );

const add = () =>
  branchCommand('add', "have a branch's commits posted to a URL")
    .argument('<receiver>', 'an http(s) URL')
    .option('--class <name...>', 'only these classes')
    .option('--secret <secret>', 'whsec_ and a key in base64; by default one is made')
    .addOption(keyOption())
    .action((database: string, url: string, flags: Flags & { class?: string[]; secret?: string }) =>
      connected(flags, async (connection) => {
        const { branch, class: classes, secret, idempotencyKey } = flags;
        const created = await ask<{ id: string; secret: string }>(
          connection,
          `${database}/_meta`,
          CREATE,
          { url, branch, classes, secret },
          { idempotencyKey },
        );
        const made = secret === undefined ? ` Its secret is shown only now: ${created.secret}` : '';
        done(flags, `Added the webhook ${created.id}.${made}`, created);
      }),
    );

const remove = () =>
  databaseCommand('remove', 'remove a webhook')
    .argument('<id>')
    .action((database: string, id: string, flags: Flags) =>
      connected(flags, async (connection) => {
        await ask(connection, `${database}/_meta`, DELETE, { id });
        done(flags, `Removed ${id}.`, { id });
      }),
    );

export const webhookCommand = () =>
  new Command('webhook')
    .description('list, add and remove the webhooks of a database')
    .addCommand(list(), { isDefault: true })
    .addCommand(add())
    .addCommand(remove());
