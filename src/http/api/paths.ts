/** The resource path of a request. */
import { withDetail } from '../../detailed-error.ts';
import { parseResourcePath, type ResourcePath } from '../../service/resource-path.ts';
import { requireBranchPath, type BranchPath } from '../../service/resources.ts';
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
