/** Remotes, and the transfers that a client asks this server to make. */
import { DetailedError } from '../../common/detailed-error.ts';
import { requireMerged } from '../../service/apply.ts';
import { explainUnknownBranch } from '../../service/resources.ts';
import type { Contact } from '../../service/sync.ts';
import {
  PULL_STRATEGIES,
  type Carried,
  type FetchResult,
  type PullStatus,
} from '../../service/values.ts';
import { COMBINE } from './branches.ts';
import { endpoint, type Call } from './endpoint.ts';
import { boolean, flag, oneOf, required, text } from './parameters.ts';
import { branchPathOf, pathOf } from './paths.ts';
import { success } from './reply.ts';

const PATH = '/api/remote/:organization/:name';
const LOCATION = '`http(s)://host/org/db`, or `org/db` on this server.';

const REMOTE_NAME = text('The name of the remote.');
const REMOTE = { remote_name: required(REMOTE_NAME), remote_location: required(text(LOCATION)) };
const BRANCHES = {
  remote: text('The name of the remote; `origin` by default.'),
  remote_branch: text('The branch there; by default, of the same name.'),
};

const PULL_STATUSES: Record<Exclude<PullStatus, 'CONFLICT' | 'INVALID'>, string> = {
  UP_TO_DATE: 'api:pull_unchanged',
  AHEAD: 'api:pull_ahead',
  FAST_FORWARDED: 'api:pull_fast_forwarded',
  MERGED: 'api:pull_merged',
  REBASED: 'api:pull_rebased',
};

const nameOf = ({ parameters }: Call) => ({
  organization: parameters.organization!,
  name: parameters.name!,
});

export const openDatabase = (call: Call) => call.session.database(nameOf(call));

/** The Python client prints the bytes of its credentials as `b'…'`. */
function contactOf({ request }: Call): Contact {
  const given = request.headers['authorization-remote'] as string | undefined;
  return { authorization: given?.replace(/^Basic b'(.*)'$/, 'Basic $1') };
}

const describeCarried = ({ commits, bytes, tags, skippedTags }: Carried) => ({
  'api:commits': commits,
  'api:bytes': bytes,
  'api:tags': tags,
  'api:skipped_tags': skippedTags,
});

export const describeFetch = (fetched: FetchResult) => ({
  'api:head_has_changed': fetched.changed,
  'api:head': fetched.head,
  'api:branches': fetched.branches,
  ...describeCarried(fetched),
});

/** The Python client puts its own branch's path before the remote's name. */
function fetchTargetOf({ segments }: Call) {
  const isPythons = segments.length === 7 && segments[3] === 'branch';
  const path = pathOf({ segments: isPythons ? segments.toSpliced(2, 3) : segments });
  if (path.kind === 'commits' && path.remote !== undefined) return path;
  const message = 'A fetch needs the path of a remote, such as org/db/origin/_commits';
  throw new DetailedError('BAD_INPUT', message, { reason: 'bad_path' });
}

async function openBranch(call: Call) {
  const { database, branch } = branchPathOf(call);
  const { sync } = await call.session.database(database);
  return { sync, branch };
}

export const REMOTES = [
  endpoint({
    method: 'GET',
    path: PATH,
    operation: 'Remote',
    summary: 'List the remotes, or tell where one is',
    input: { remote_name: REMOTE_NAME },
    answer: '`api:RemoteResponse`, with `api:remote_names`, or with `api:remote_url`.',
    async handle(call) {
      const database = await openDatabase(call);
      database.authorize('writeMeta');
      if (call.input.remote_name === undefined) {
        const names = (await database.sync.remotes()).map(({ name }) => name);
        return success('RemoteResponse', { 'api:remote_names': names });
      }
      const { name, location } = await database.sync.remote(call.input.remote_name);
      return success('RemoteResponse', { 'api:remote_name': name, 'api:remote_url': location });
    },
  }),
  endpoint({
    method: 'POST',
    path: PATH,
    operation: 'Remote',
    summary: 'Add a remote',
    input: REMOTE,
    answer: '`api:RemoteResponse`.',
    async handle(call) {
      const { sync } = await openDatabase(call);
      await sync.addRemote(call.input.remote_name, call.input.remote_location, { anyText: true });
      return success('RemoteResponse');
    },
  }),
  endpoint({
    method: 'PUT',
    path: PATH,
    operation: 'Remote',
    summary: 'Change where a remote is',
    input: REMOTE,
    answer: '`api:RemoteResponse`.',
    async handle(call) {
      const { sync } = await openDatabase(call);
      await sync.setRemote(call.input.remote_name, call.input.remote_location, { anyText: true });
      return success('RemoteResponse');
    },
  }),
  endpoint({
    method: 'DELETE',
    path: PATH,
    operation: 'Remote',
    summary: 'Remove a remote and its tracking branches',
    input: { remote_name: required(REMOTE_NAME) },
    answer: '`api:RemoteResponse`.',
    async handle(call) {
      await (await openDatabase(call)).sync.removeRemote(call.input.remote_name);
      return success('RemoteResponse');
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/clone/:organization/:name',
    operation: 'Clone',
    summary: "Create a database with all of another's branches and tags",
    input: {
      remote_url: required(text(LOCATION)),
      label: text("A title for people; by default the source's."),
      comment: text("What it is for; by default the source's."),
      public: flag('Lets everybody read it.'),
      remote: BRANCHES.remote,
    },
    answer: '`api:CloneResponse`.',
    async handle(call) {
      const { remote_url: from, ...settings } = call.input;
      const request = { ...nameOf(call), ...settings, ...contactOf(call), from };
      await call.session.clone({ ...request, requireOrganization: true });
      return success('CloneResponse');
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/fetch/*',
    operation: 'Fetch',
    summary: "Bring in a remote's branches and tags, at `org/db/remote/_commits`",
    answer: '`api:FetchRequest`, with `api:head_has_changed` and `api:head`.',
    async handle(call) {
      const { database, remote } = fetchTargetOf(call);
      const { sync } = await call.session.database(database);
      const fetched = await sync.fetch({ remote, ...contactOf(call) });
      return success('FetchRequest', describeFetch(fetched));
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/pull/*',
    operation: 'Pull',
    summary: "Fetch, then bring a remote's branch into a branch",
    input: {
      ...BRANCHES,
      strategy: oneOf('What to do if both sides have new commits.', PULL_STRATEGIES),
      combine: COMBINE,
      prefer: oneOf('The side for conflicts: `OURS` is this branch.', ['OURS', 'THEIRS']),
      fetch: flag('False takes the tracking branch as it stands, as after a bundle.', true),
      author: text('The author of a merge commit.'),
      message: text('Its message.'),
    },
    answer: '`api:PullResponse`, with `api:pull_status` and `api:head_has_changed`.',
    async handle(call) {
      const { sync, branch } = await openBranch(call);
      const { remote_branch: remoteBranch, ...options } = call.input;
      const result = await sync
        .pull({ ...options, ...contactOf(call), branch, remoteBranch })
        .catch(explainUnknownBranch(branch));
      const { status, commit, fetched } = result;
      if (status === 'CONFLICT' || status === 'INVALID')
        return requireMerged({ ...result, status });
      return success('PullResponse', {
        'api:fetch_status': fetched?.changed ?? false,
        'api:pull_status': PULL_STATUSES[status],
        'api:head_has_changed': commit !== undefined,
        'api:head': commit?.id,
      });
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/push/*',
    operation: 'Push',
    summary: "Fast-forward or create a remote's branch",
    input: { ...BRANCHES, push_prefixes: boolean('Has no effect: the schema always goes along.') },
    answer: '`api:PushResponse`, with `api:repo_head_updated` and `api:repo_head`.',
    async handle(call) {
      const { sync, branch } = await openBranch(call);
      const { remote, remote_branch: remoteBranch } = call.input;
      const pushed = await sync
        .push({ ...contactOf(call), branch, remote, remoteBranch })
        .catch(explainUnknownBranch(branch));
      return success('PushResponse', {
        'api:repo_head_updated': pushed.changed,
        'api:repo_head': pushed.head,
        ...describeCarried(pushed),
      });
    },
  }),
];
