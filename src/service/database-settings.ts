/** What describes a database, as it is given on creating or changing one. */
import { VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import type { DatabaseTexts } from '../store/store.ts';
import type { DatabaseName } from './resource-path.ts';

const MAX_DATABASE_TEXT_LENGTH = 10_000;

export interface DatabaseSettings extends DatabaseTexts {
  /** Whether everybody may read it, even without signing in. */
  readonly public?: boolean;
}

export interface NewDatabase extends DatabaseName, DatabaseSettings {
  /** Definitions, and a context if wanted. They become the first commit. */
  readonly classes?: readonly Json[];
  /** Refuses an organization that does not exist. Otherwise `admin` creates it along the way. */
  readonly requireOrganization?: boolean;
}

export function requireValidTexts({ label, comment }: DatabaseTexts): void {
  for (const [field, text = ''] of Object.entries({ label, comment })) {
    if (text.length <= MAX_DATABASE_TEXT_LENGTH) continue;
    const message = `A database's ${field} may have at most ${MAX_DATABASE_TEXT_LENGTH} characters`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }
}
