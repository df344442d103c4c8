import { Command, Option } from 'commander';
import { hasCode } from '../../common/errors.ts';
import type { ClassPlan } from '../../service/classes.ts';
import { MAIN_BRANCH } from '../../service/defaults.ts';
import { requireStoreAt } from '../../service/store-location.ts';
import { withClassFile, type ClassArguments } from '../class-file.ts';
import { branchCommand, connected, printSafeJson, report, type Flags } from '../command.ts';
import { ask, askAll, branchPath, nameOf, type Connection } from '../connection.ts';
import { printSteps } from '../print-plan.ts';
import { plain } from '../terminal.ts';

const FILE = 'classes in SDL (.graphql), JSON or RDF; - is standard input';

const STEPS =
  'losesData steps { summary operation changedDocuments changedValues deletedDocuments droppedValues }';
const PLAN = `mutation ($sdl: String, $classes: [JSONValue!]) { _applyClasses(sdl: $sdl, classes: $classes, dryRun: true) { ${STEPS} } }`;
const APPLY = `mutation ($sdl: String, $classes: [JSONValue!], $allowLoss: Boolean, $message: String) {
  plan: _applyClasses(sdl: $sdl, classes: $classes, allowLoss: $allowLoss) { ${STEPS} } commit: _commit(message: $message) { identifier } }`;
const CREATE = `mutation ($organization: String, $name: String!, $sdl: String, $classes: [JSONValue!], $message: String) {
  _createDatabase(organization: $organization, name: $name, sdl: $sdl, classes: $classes, message: $message) { name } }`;

const print = () =>
  branchCommand('print', 'print the classes')
    .addOption(
      new Option('--format <name>', 'their spelling').choices(['sdl', 'json']).default('sdl'),
    )
    .action((database: string, flags: Flags & { format: string }) =>
      connected(flags, async (connection) => {
        const path = branchPath(database, flags.branch);
        if (flags.json || flags.format === 'json')
          return console.log(printSafeJson(await ask(connection, path, '{ _classes }')));
        const sdl = await ask<string>(connection, path, '{ _classesSdl }');
        console.log(sdl.trimEnd().split('\n').map(plain).join('\n'));
      }),
    );

async function hasStore({ url, data }: Flags): Promise<boolean> {
  try {
    if (url === undefined) await requireStoreAt({ data });
    return true;
  } catch (error) {
    if (hasCode(error, 'NOT_FOUND')) return false;
    throw error;
  }
}

/** Gives undefined if the database is still to be created, which is possible only for `main`. */
async function onDatabase<T>(
  database: string,
  flags: Flags,
  work: (connection: Connection, path: string) => Promise<T>,
) {
  const mayBeNew = flags.branch === MAIN_BRANCH;
  if (mayBeNew && !(await hasStore(flags))) return undefined;
  return connected(flags, async (connection) => {
    const isNew = mayBeNew && !(await connection.databases()).some(({ name }) => name === database);
    return isNew ? undefined : work(connection, branchPath(database, flags.branch));
  });
}

const loadClasses = () => import('../../service/classes.ts');

const planFirst = async ({ sdl, classes }: ClassArguments) =>
  (await loadClasses()).planFirstClasses(sdl ?? classes);

const plan = () =>
  branchCommand('plan', 'show the migration that leads to the classes of a file')
    .argument('<file>', FILE)
    .action((database: string, file: string, flags: Flags) =>
      withClassFile(file, async (given) => {
        const known = await onDatabase(database, flags, (connection, path) =>
          ask<ClassPlan>(connection, path, PLAN, given),
        );
        const { steps, losesData } = known ?? (await planFirst(given));
        let verdict = losesData
          ? 'Applying this loses data, and needs --allow-loss.'
          : 'No data is lost.';
        if (steps.length === 0) verdict = 'Nothing to change.';
        if (!known)
          verdict = plain(`There is no database ${database} yet. Applying this creates it.`);
        report(flags, { steps, losesData, createsDatabase: !known }, [
          ...printSteps(steps),
          verdict,
        ]);
      }),
    );

const apply = () =>
  branchCommand('apply', 'migrate to the classes of a file, in one commit')
    .argument('<file>', FILE)
    .option('--allow-loss', 'let it drop values and delete documents')
    .option('-m, --message <text>', "the commit's message", 'Apply the classes')
    .action(
      (database: string, file: string, flags: Flags & { allowLoss?: true; message: string }) =>
        withClassFile(file, async (given) => {
          const variables = { ...given, allowLoss: flags.allowLoss, message: flags.message };
          type Applied = { plan: ClassPlan; commit: { identifier: string } | null };
          const known = await onDatabase(database, flags, (connection, path) =>
            askAll<Applied>(connection, path, APPLY, variables),
          );
          const { steps, losesData } = known?.plan ?? (await planFirst(given));
          const commit = known
            ? (known.commit?.identifier ?? null)
            : await create(database, flags, variables);
          const verdict = commit ? `Committed ${commit.slice(0, 8)}.` : 'Nothing changed.';
          report(flags, { steps, losesData, createsDatabase: !known, commit }, [
            ...printSteps(steps),
            known ? verdict : plain(`Created ${database}.`),
          ]);
        }),
    );

/** Returns the id of the new database's head. */
const create = (database: string, flags: Flags, variables: object) =>
  connected(
    flags,
    async (connection) => {
      await ask(connection, '_system', CREATE, { ...nameOf(database), ...variables });
      return (await ask<{ identifier: string }>(connection, database, '{ _head { identifier } }'))
        .identifier;
    },
    'nothing',
  );

const directives = () =>
  new Command('directives')
    .description('print the definitions of the directives and scalars, for editors')
    .action(async () => {
      const { printSdlDirectives } = await loadClasses();
      console.log((await printSdlDirectives()).trimEnd());
    });

export const classesCommand = () =>
  new Command('classes')
    .description('print the classes, and migrate to those of a file')
    .addCommand(print())
    .addCommand(plan())
    .addCommand(apply())
    .addCommand(directives());
