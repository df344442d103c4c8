/** Creates and changes a database together with the prefixes of its main branch. */
import { withDetail } from '../common/detailed-error.ts';
import type { JsonObject } from '../json/value.ts';
import { DEFAULT_CONTEXT } from '../model/context.ts';
import { MAIN_BRANCH, MAX_NAME_LENGTH, requireValidName } from '../versioning/names.ts';
import { commitTo } from './commit-to.ts';
import { requireValidTexts, type DatabaseSettings } from './database-settings.ts';
import type { Database } from './database.ts';
import { contextWith, prefixesOf, setPrefixes } from './prefixes.ts';
import type { DatabaseName } from './resource-path.ts';
import type { Session } from './session.ts';

interface Settings extends DatabaseSettings {
  readonly prefixes?: JsonObject;
  /** With false, it takes triples that fit no class. Documents of a class are always checked. */
  readonly schema?: boolean;
}

/** The organization must exist. `prefixes` go over the default ones. */
export function createWithPrefixes(
  session: Session,
  { prefixes, schema, ...request }: DatabaseName & Settings,
): Promise<Database> {
  requireName('database', request.name);
  const classes = prefixes && [contextWith({ ...prefixesOf(DEFAULT_CONTEXT), ...prefixes })];
  return session.createDatabase(
    { ...request, classes, requireOrganization: true },
    async (begun) => {
      if (schema === false) await begun.setPlainTriples(true);
    },
  );
}

/** `prefixes` replace those of `main`, in a commit. */
export async function updateWithPrefixes(
  session: Session,
  name: DatabaseName,
  { prefixes, schema, ...settings }: Settings,
): Promise<void> {
  if (prefixes) {
    const database = await session.database(name);
    // The settings are checked before the commit, so that a refused request changes nothing.
    database.authorize('manage');
    requireValidTexts(settings);
    const request = { branch: MAIN_BRANCH, message: 'Change the prefixes', schema: true };
    await commitTo(database, request, (transaction) => setPrefixes(transaction, prefixes));
  }
  await session.updateDatabase(name, settings);
  if (schema !== undefined) await (await session.database(name)).setPlainTriples(!schema);
}

export function requireName(kind: 'database' | 'branch', name: string): void {
  try {
    requireValidName(kind, name);
  } catch (error) {
    const isTooLong = name.length > MAX_NAME_LENGTH;
    throw withDetail(error, 'BAD_INPUT', { reason: 'invalid_name', kind, name, isTooLong });
  }
}
