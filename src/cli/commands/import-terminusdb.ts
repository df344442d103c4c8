import { basic, done, inOrganization, storeCommand, type Flags } from '../command.ts';
import { withConfig } from '../config.ts';
import { counted, readPassword, withProgress } from '../terminal.ts';

type ImportFlags = Flags & { readonly remoteUser?: string; readonly triples?: true };

export const importTerminusDbCommand = () =>
  storeCommand('import-terminusdb', 'copy a live TerminusDB database, with its history')
    .argument('<url>', 'http(s)://host/org/db, or the server alone if the names are the same')
    .argument('<database>', 'the name of the copy: org/db, or db for admin/db', inOrganization)
    .option('--remote-user <name>', 'who signs in at TerminusDB, with VARVE_REMOTE_PASSWORD')
    .option('--triples', 'look in every commit for triples that belong to no document')
    .action(async (url: string, database: string, flags: ImportFlags) => {
      const { remoteUser, triples, data } = flags;
      const authorization =
        remoteUser && basic(remoteUser, await readPassword('VARVE_REMOTE_PASSWORD', remoteUser));
      await using varve = await (await import('../../index.ts')).open(withConfig(flags, { data }));
      const result = await withProgress((show) =>
        varve.importTerminusDb(database, url, {
          authorization,
          triples,
          onProgress: ({ branch, commits, totalCommits }) =>
            show(commits, totalCommits, `${branch}: ${commits} of ${totalCommits} commits`),
        }),
      );
      const { commits, rewritten } = result;
      const copied = `Copied ${counted(commits, 'commit')} into ${database}.`;
      const note = ` The source has rewritten ${rewritten.join(', ')}; the old heads are in the reflog.`;
      done(flags, copied + (rewritten.length > 0 ? note : ''), { database, ...result });
    });
