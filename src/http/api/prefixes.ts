/** The prefixes of a context, together and one by one. */
import { commitTo } from '../../service/commit-to.ts';
import { deletePrefix, prefixesOf, putPrefix, requirePrefix } from '../../service/prefixes.ts';
import type { Transaction } from '../../service/transaction.ts';
import type { Target } from '../router.ts';
import { requestedVersion } from './data-version.ts';
import { openRequested } from './document-reads.ts';
import { endpoint, type Call } from './endpoint.ts';
import { flag, required, text } from './parameters.ts';
import { branchPathOf } from './paths.ts';
import { jsonReply, Reply, success } from './reply.ts';

const URI = required(text('An absolute IRI.'));

const splitName = ({ segments }: Target) => ({
  name: segments.at(-1) ?? '',
  segments: segments.slice(0, -1),
});

const told = (type: string, target: Target, iri?: string) =>
  success(type, { 'api:prefix_name': splitName(target).name, 'api:prefix_uri': iri });

async function change<Result>(
  call: Call,
  verb: string,
  work: (transaction: Transaction, name: string) => Promise<Result>,
): Promise<Result> {
  const { name, segments } = splitName(call);
  const { database, branch } = branchPathOf({ segments });
  const request = {
    ...{ branch, schema: true, ifVersion: requestedVersion(call.request) },
    ...{ author: 'api', message: `${verb} the prefix ${name}` },
  };
  const opened = await call.session.database(database);
  return (await commitTo(opened, request, (transaction) => work(transaction, name))).result;
}

export const PREFIXES = [
  endpoint({
    method: 'GET',
    path: '/api/prefixes/*',
    operation: 'Prefix',
    summary: 'Read all prefixes',
    answer: 'IRIs by prefix, with `@base` and `@schema`.',
    async handle(call) {
      const { context } = (await openRequested(call)).view.schema;
      return { '@type': 'Context', ...prefixesOf(context) };
    },
  }),
  endpoint({
    method: 'GET',
    path: '/api/prefix/*',
    operation: 'Prefix',
    summary: 'Read the prefix whose name ends the path',
    answer: '`api:PrefixResponse`, with `api:prefix_uri`.',
    async handle(call) {
      const { name, segments } = splitName(call);
      const { context } = (await openRequested({ ...call, segments })).view.schema;
      return told('PrefixResponse', call, requirePrefix(context, name));
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/prefix/*',
    operation: 'Prefix',
    summary: 'Add the prefix whose name ends the path',
    input: { uri: URI },
    answer: { 201: '`api:PrefixAddResponse`.', 204: 'It is there already, with this IRI.' },
    async handle(call) {
      const { uri: iri } = call.input;
      const isNew = await change(call, 'Add', (transaction, name) =>
        putPrefix(transaction, { name, iri, mode: 'insert' }),
      );
      return isNew
        ? jsonReply(told('PrefixAddResponse', call, iri)).withStatus(201)
        : new Reply().withStatus(204);
    },
  }),
  endpoint({
    method: 'PUT',
    path: '/api/prefix/*',
    operation: 'Prefix',
    summary: 'Change the prefix whose name ends the path',
    input: { uri: URI, create: flag('Adds it if it does not exist.') },
    answer: '`api:PrefixUpdateResponse`.',
    async handle(call) {
      const { uri: iri, create } = call.input;
      await change(call, 'Change', (transaction, name) =>
        putPrefix(transaction, { name, iri, mode: create ? 'upsert' : 'replace' }),
      );
      return told('PrefixUpdateResponse', call, iri);
    },
  }),
  endpoint({
    method: 'DELETE',
    path: '/api/prefix/*',
    operation: 'Prefix',
    summary: 'Delete the prefix whose name ends the path',
    answer: '`api:PrefixDeleteResponse`.',
    async handle(call) {
      await change(call, 'Delete', deletePrefix);
      return told('PrefixDeleteResponse', call);
    },
  }),
];
