import { defineConfig } from 'vitest/config';
import { CHROMIUM } from './test/console/chromium.ts';
import { INITDB } from './test/support/postgres.ts';

/** A test with `postgres` in its path needs the cluster, and runs only there. */
const OF_POSTGRES = ['test/**/*postgres*.test.ts', 'test/**/postgres/**/*.test.ts'];

/** These take long: they start many processes, need another program, or work through much data. */
const SLOW = [
  'test/graphql/excerpts.test.ts',
  'test/soak/*.test.ts',
  'test/cli/workers.test.ts',
  'test/cli/init.test.ts',
  'test/erasure/{manual,meanwhile,property}.test.ts',
  'test/files/{http,manual,storage}.test.ts',
  'test/{access,rules}/manual.test.ts',
  'test/config/{federation,file,hanging,manual,types}.test.ts',
  'test/cli/{classes,maintenance,serve}.test.ts',
  'test/formats/worker.test.ts',
  'test/library/typed.test.ts',
  'test/query/{indexed-equals-scan,plans}.test.ts',
  'test/query/text/{manual,properties}.test.ts',
  'test/rules/proof/coverage.test.ts',
  'test/rules/proof/files.test.ts',
  'test/store/full-disk.test.ts',
  'test/terminusdb/{group-by,import}.test.ts',
  'test/sync/https.test.ts',
  'test/versioning/{many-conflicts,shared-values}.test.ts',
  'test/versioning/collect/interleavings.test.ts',
  'test/versioning/turns/serial.test.ts',
  'test/versioning/migrations/cost.test.ts',
  'test/versioning/{classes,times}/properties.test.ts',
  'test/woql/{least-steps,planned-equals-naive}.test.ts',
  'test/{sync,versioning}/histories.test.ts',
  'test/cli/commands.test.ts',
  'test/formats/sdl/{manual,round-trip}.test.ts',
  'test/graphql/{commit-rights,schema}.test.ts',
  'test/query/plans.test.ts',
  'test/versioning/migrations/properties.test.ts',
  'test/clients/{codegen,persisted,restart}.test.ts',
  'test/server/{contention,nginx}.test.ts',
  'test/store/copied-folder.test.ts',
  'test/versioning/collect/compact-recent.test.ts',
  'test/versioning/migrations/ways.test.ts',
  'test/retries/retries.test.ts',
  'test/webhooks/*.test.ts',
];

/** These run on both back ends. */
const END_TO_END = [
  'test/rules/{merging,writing}.test.ts',
  'test/access/stored-rules.test.ts',
  'test/config/hooks.test.ts',
  'test/files/{http,rules,storage}.test.ts',
  'test/erasure/{erase,meanwhile,property}.test.ts',
  'test/graphql/{reads,rights,subscriptions,system-graphs,version-control,writes}.test.ts',
  'test/http/monitoring/tracing.test.ts',
  'test/query/text/properties.test.ts',
  'test/maintenance/{backup,increments}.test.ts',
  'test/retries/retries.test.ts',
  'test/review/*.test.ts',
  'test/terminusdb/{import,plain-triples}.test.ts',
  'test/webhooks/{kills,webhooks}.test.ts',
  'test/soak/soak.test.ts',
  'test/cli/workers.test.ts',
  'test/versioning/migrations/*.test.ts',
  'test/sync/{exchange,graphql,http,library}.test.ts',
  'test/versioning/collect/*.test.ts',
  'test/versioning/turns/*.test.ts',
  'test/versioning/classes/apply.test.ts',
  'test/versioning/times/*.test.ts',
  'test/versioning/{branch-names,combining,constraints,outcomes,renamed-history}.test.ts',
];

export default defineConfig({
  test: {
    globalSetup: ['test/support/memory-folder.ts'],
    setupFiles: ['test/support/set-up.ts'],
    // Loading the source takes longer than most files' tests. So Node.js loads it by itself, once
    // in each process, and `vi.mock` is not available.
    isolate: false,
    experimental: { viteModuleRunner: false, nodeLoader: false },
    maxWorkers: '100%',
    testTimeout: 180_000,
    hookTimeout: 180_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'sqlite',
          include: ['test/**/*.test.ts'],
          exclude: [...OF_POSTGRES, ...SLOW, 'test/console/**'],
        },
      },
      { extends: true, test: { name: 'slow', include: SLOW } },
      {
        extends: true,
        test: {
          name: 'console',
          include: ['test/console/*.test.ts'],
          exclude: CHROMIUM ? [] : ['**/*.browser.test.ts'],
          globalSetup: ['test/console/set-up.ts'],
        },
      },
      {
        extends: true,
        test: {
          name: 'postgres',
          include: INITDB ? [...OF_POSTGRES, ...END_TO_END] : [],
          globalSetup: ['test/support/postgres.ts'],
          setupFiles: ['test/support/on-postgres.ts'],
        },
      },
    ],
  },
});
