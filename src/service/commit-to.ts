/** One commit on a branch, made only if the branch is at the data version that the caller saw. */
import { withDetail } from '../common/detailed-error.ts';
import type { Transaction } from './transaction.ts';
import type { Database, WriteRequest } from './database.ts';
import { asJson } from './idempotency.ts';
import { dataVersion, requireDataVersion } from './resources.ts';

export interface CommitRequest extends WriteRequest {
  readonly branch: string;
  readonly author?: string;
  readonly ifVersion?: string;
}

export interface Written<Result> {
  readonly result: Result;
  /** The branch's data version afterwards. */
  readonly version: string;
}

/** If `work` changes nothing, there is no commit. Its result must print as JSON. */
export async function commitTo<Result>(
  database: Database,
  { branch, author, ifVersion, ...request }: CommitRequest,
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Written<Result>> {
  let hasBegun = false;
  try {
    return await database.write(
      branch,
      { yields: 'forIndexes', ...request },
      async (transaction) => {
        hasBegun = true;
        requireDataVersion(dataVersion('branch', transaction.base.commit), ifVersion);
        const result = await work(transaction);
        const ifHead = ifVersion === undefined ? undefined : transaction.base.commit.id;
        const { view } = await transaction.commit({ author, ifHead });
        return { result, version: dataVersion('branch', view.commit) };
      },
      asJson(),
    );
  } catch (error) {
    const detail = { reason: 'unknown_branch', branchName: branch };
    throw hasBegun ? error : withDetail(error, 'NOT_FOUND', detail);
  }
}
