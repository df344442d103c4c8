/** What describes a database, as it is given on creating or changing one. */
import { requireWithin } from '../common/limits.ts';
import type { ClassSource } from './classes.ts';
import type { DatabaseTexts } from '../store/store.ts';
import type { DatabaseName } from './resource-path.ts';

export interface DatabaseSettings extends DatabaseTexts {
  /** Whether everybody may read it, even without signing in. */
  readonly public?: boolean;
}

export interface NewDatabase extends DatabaseName, DatabaseSettings {
  /** They become the first commit. */
  readonly classes?: ClassSource;
  /** Of that commit. */
  readonly message?: string;
  /** Refuses an organization that does not exist. Otherwise `admin` creates it along the way. */
  readonly requireOrganization?: boolean;
}

export function requireValidTexts({ label, comment }: DatabaseTexts): void {
  for (const text of [label, comment]) requireWithin('databaseText', text?.length ?? 0);
}
