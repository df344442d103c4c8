/** A database's webhooks, for those who manage it. */
import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import type { WebhookStatus } from '../../service/webhooks.ts';
import { objectType, type Api } from '../schema/api.ts';
import { branchArgument, given } from './arguments.ts';

const failureType = objectType<NonNullable<WebhookStatus['lastFailure']>>(
  'WebhookFailure',
  'An attempt at a delivery that failed.',
  (t) => ({
    time: t.field({
      type: 'DateTime',
      description: 'When it failed.',
      resolve: ({ time }) => dateTimeOf(time),
    }),
    message: t.exposeString('message', { description: 'Why it failed.' }),
    attempts: t.exposeInt('attempts', {
      description: 'How many attempts in a row had failed by then.',
    }),
  }),
);

const webhookType = objectType<WebhookStatus>(
  'Webhook',
  "A URL to which a branch's commits are posted.",
  (t, api) => {
    const time = (name: 'deliveredAt' | 'retryAt', description: string) =>
      t.field({
        type: 'DateTime',
        nullable: true,
        description,
        resolve: ({ [name]: at }) => (at === undefined ? null : dateTimeOf(at)),
      });
    return {
      id: t.exposeID('id', { description: 'What `_deleteWebhook` takes.' }),
      url: t.exposeString('url', { description: 'The receiver.' }),
      branch: t.exposeString('branch', { description: 'The branch that it follows.' }),
      classes: t.exposeStringList('classes', {
        nullable: true,
        description: 'The classes that it tells of; null for all.',
      }),
      secret: t.exposeString('secret', {
        nullable: true,
        description: 'Signs the deliveries. Only `_createWebhook` shows it.',
      }),
      createdAt: t.field({
        type: 'DateTime',
        description: 'When it was created.',
        resolve: ({ createdAt }) => dateTimeOf(createdAt),
      }),
      cursor: t.exposeString('cursor', {
        description: 'The last commit that was delivered or passed over.',
      }),
      lag: t.exposeInt('lag', {
        description: 'How many commits and moves of the branch lie after the cursor.',
      }),
      deliveredAt: time('deliveredAt', 'When the receiver last took a delivery.'),
      lastFailure: t.expose('lastFailure', {
        type: failureType(api),
        nullable: true,
        description: 'It stays after a later success.',
      }),
      retryAt: time('retryAt', 'When the next attempt is due; null unless the last one failed.'),
    };
  },
);

export function installWebhooks(api: Api): void {
  const type = webhookType(api);
  const named = (wish: string) => api.names.addedRootField(wish);
  const [list, create, remove] = [
    named('_webhooks'),
    named('_createWebhook'),
    named('_deleteWebhook'),
  ];
  api.query((t) => ({
    [list]: t.field({
      type: [type],
      description: 'The webhooks of this database, oldest first. Needs `manage_capabilities`.',
      resolve: async (_, _args, context) => context.rows(await context.database.webhooks.list()),
    }),
  }));

  api.mutation((t) => ({
    [create]: t.field({
      type,
      description:
        'Has each later commit of a branch posted to a URL. Needs `manage_capabilities`.',
      args: {
        url: t.arg.string({ required: true, description: 'The receiver.' }),
        branch: branchArgument(t),
        classes: t.arg.stringList({
          description: 'Only these, with their descendants. By default, all.',
        }),
        secret: t.arg.string({
          description: '`whsec_` and a key in base64. By default, one is made.',
        }),
      },
      resolve: (_, args, context) =>
        context.database.webhooks.create({ ...given(args), branch: args.branch ?? context.branch }),
    }),
    [remove]: t.boolean({
      description:
        'Deletes a webhook, with what it has not delivered. Needs `manage_capabilities`.',
      args: { id: t.arg.id({ required: true, description: "The webhook's id." }) },
      resolve: (_, { id }, { database }) => database.webhooks.delete(id).then(() => true),
    }),
  }));
}
