/** Creating, deleting and moving branches. */
import { DetailedError } from '../../common/detailed-error.ts';
import { printDefinitions } from '../../model/definitions/print.ts';
import { apply } from '../../service/apply.ts';
import { createBranch, deleteBranch, rebase, reset } from '../../service/branches.ts';
import { migrate } from '../../service/migration.ts';
import { printDatabaseName } from '../../service/resource-path.ts';
import { explainUnknownBranch, openGraph } from '../../service/resources.ts';
import type { Commit } from '../../service/values.ts';
import { requestedVersion } from './data-version.ts';
import { endpoint, type Call } from './endpoint.ts';
import { boolean, commitInfo, flag, list, nonEmpty, object, required, text } from './parameters.ts';
import { branchPathOf, pathOf } from './paths.ts';
import { success } from './reply.ts';

const REF = 'A branch, a tag, a commit id, a data version, or the path of a branch or commit.';

export const COMBINE = flag('Keeps both edits of a text or a list, wherever they do not overlap.');

async function openBranch(call: Call) {
  const { database, branch } = branchPathOf(call);
  return { database: await call.session.database(database), branch };
}

export const BRANCHES = [
  endpoint({
    method: 'POST',
    path: '/api/branch/*',
    operation: 'Branch',
    summary: 'Create a branch',
    input: {
      origin: text('Where it starts: a ref, or a path in any database. Without it, it is empty.'),
      prefixes: object('Of an empty branch. By default, those of `main`.'),
      schema: boolean('Has no effect.'),
    },
    answer: '`api:BranchResponse`.',
    async handle(call) {
      await createBranch(call.session, branchPathOf(call), call.input);
      return success('BranchResponse');
    },
  }),
  endpoint({
    method: 'DELETE',
    path: '/api/branch/*',
    operation: 'Branch',
    summary: 'Delete a branch. Its commits stay readable',
    answer: '`api:BranchResponse`.',
    async handle(call) {
      const { database, branch } = await openBranch(call);
      await deleteBranch(database, branch);
      return success('BranchResponse');
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/squash/*',
    operation: 'Squash',
    summary: 'Replace the commits of a branch by one',
    input: { commit_info: required(commitInfo) },
    answer: '`api:SquashResponse`, with the paths `api:commit` and `api:old_commit`.',
    async handle(call) {
      const { database, branch } = await openBranch(call);
      const { before, commit } = await database
        .squash({ branch, ...call.input.commit_info })
        .catch(explainUnknownBranch(branch));
      const pathTo = ({ id }: Commit) => `${printDatabaseName(database.record)}/local/commit/${id}`;
      const commits = { 'api:commit': pathTo(commit), 'api:old_commit': pathTo(before) };
      return success('SquashResponse', commits);
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/reset/*',
    operation: 'Reset',
    summary: 'Move a branch to any commit',
    input: { commit_descriptor: required(text(REF)) },
    answer: '`api:ResetResponse`.',
    async handle(call) {
      const { database, branch } = await openBranch(call);
      await reset(database, branch, call.input.commit_descriptor);
      return success('ResetResponse');
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/rebase/*',
    operation: 'Rebase',
    summary: "Put a local source's commits on top of a branch, or a branch's on top of a remote's",
    input: { rebase_from: required(text(REF)), combine: COMBINE },
    answer: '`api:RebaseResponse`, with `api:forwarded_commits` and `api:rebase_report`.',
    async handle(call) {
      const { database, branch } = await openBranch(call);
      const { rebase_from: ref, combine } = call.input;
      const { forwarded, common, copies } = await rebase(database, branch, ref, { combine });
      return success('RebaseResponse', {
        'api:forwarded_commits': forwarded,
        'api:common_commit_id': common,
        'api:rebase_report': copies.map(({ original, copy }) => ({
          '@type': 'api:RebaseReport',
          'api:origin_commit': original,
          'api:applied': [copy],
          'api:commit_type': 'api:valid_commit',
        })),
      });
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/apply/*',
    operation: 'Apply',
    summary: 'Merge a ref into a branch, or apply to it what differs between two refs',
    input: {
      before_commit: required(text(`${REF} The branch itself asks for a merge.`)),
      after_commit: required(text(REF)),
      commit_info: required(commitInfo),
      match_final_state: flag('Lets a change pass that has been made already.', true),
      keep: object('Fields that must be in the branch as they are in both refs.'),
      combine: COMBINE,
    },
    answer: '`api:ApplyResponse`.',
    async handle(call) {
      const { database, branch } = await openBranch(call);
      const { before_commit: before, after_commit: after, keep, combine } = call.input;
      const { commit_info: signed, match_final_state: matchFinalState } = call.input;
      await apply(database, { ...signed, branch, before, after, matchFinalState, keep, combine });
      return success('ApplyResponse');
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/migration/*',
    operation: 'Migration',
    summary: 'Change definitions and documents together',
    input: {
      author: required(nonEmpty("The commit's author.")),
      message: required(nonEmpty("The commit's message.")),
      operations: list('Run in order, as one commit.'),
      target: text('In place of `operations`: a ref whose recorded migrations are followed.'),
      dry_run: flag('Checks as much, and changes nothing.'),
      verbose: flag('Adds the resulting `schema`.'),
    },
    answer: '`api:MigrationResponse`, with `schema_operations` and `instance_operations`.',
    async handle(call) {
      const { database, branch } = await openBranch(call);
      const { dry_run: dryRun, verbose, ...rest } = call.input;
      const ifVersion = requestedVersion(call.request);
      const result = await migrate(database, { ...rest, branch, dryRun, ifVersion });
      return success('MigrationResponse', {
        schema_operations: result.schemaOperations,
        instance_operations: result.instanceOperations,
        schema: verbose ? printDefinitions(result.schema) : undefined,
      });
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/optimize/*',
    operation: 'Optimize',
    summary: 'Do nothing: no read gets slower as commits pile up',
    answer: '`api:OptimizeResponse`.',
    async handle(call) {
      const path = pathOf(call);
      if (path.kind === 'commit') {
        const reason = 'not_a_valid_optimization_descriptor_error';
        throw new DetailedError('BAD_INPUT', 'A commit cannot be optimized', { reason });
      }
      if (path.kind !== 'system') {
        (await call.session.database(path.database)).authorize('writeMeta');
      }
      await openGraph(call.session, path);
      return success('OptimizeResponse');
    },
  }),
];
