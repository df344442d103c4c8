/** Settings that the command's help shows. They are apart, so that it need not load the service. */
import { MEGABYTE } from '../common/limits.ts';
import { HEAP_BYTES } from '../common/memory.ts';

export * from '../access/jwt-options.ts';
export { MAIN_BRANCH } from '../versioning/names.ts';

export const DEFAULT_CACHE_BYTES = MEGABYTE * Math.min(336, Math.floor(HEAP_BYTES / 3 / MEGABYTE));
export const DEFAULT_GRACE_DAYS = 30;
