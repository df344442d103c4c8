/** The resource path of a request. */
import { withDetail } from '../../common/detailed-error.ts';
import {
  LOCAL_REPOSITORY,
  parseResourcePath,
  type ResourcePath,
} from '../../service/resource-path.ts';
import { requireBranchPath, requireTracked, type BranchPath } from '../../service/resources.ts';
import type { Session } from '../../service/session.ts';
import type { Target } from '../router.ts';

export function pathOf({ segments }: Pick<Target, 'segments'>): ResourcePath {
  try {
    return parseResourcePath(segments);
  } catch (error) {
    throw withDetail(error, 'BAD_INPUT', { reason: 'bad_path' });
  }
}

export const branchPathOf = (target: Pick<Target, 'segments'>): BranchPath =>
  requireBranchPath(pathOf(target));

/** Checks a path through a remote once for all routes. Some have more segments after the branch. */
export async function requireTrackedPath(session: Session, { segments }: Target): Promise<void> {
  const [, , repository, kind, name] = segments;
  if (repository === LOCAL_REPOSITORY || kind !== 'branch' || name === undefined) return;
  const path = branchPathOf({ segments: segments.slice(0, 5) });
  await requireTracked(await session.database(path.database), path);
}
