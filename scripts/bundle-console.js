// Generates the console's GraphQL types from schema/, and bundles it where src/http/console/ reads it.
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const require = createRequire(import.meta.url);

export default function bundleConsole() {
  const manifest = require.resolve('@graphql-codegen/cli/package.json');
  const codegen = join(dirname(manifest), require(manifest).bin['graphql-codegen']);
  // Its output is shown only if it fails. With --silent it would hide its errors too.
  execFileSync(process.execPath, [codegen], {
    cwd: root,
    encoding: 'utf8',
    stdio: 'pipe',
  });
  buildSync({
    absWorkingDir: root,
    entryPoints: [
      { in: 'src/console/main.tsx', out: 'console' },
      { in: 'src/console/styles/console.css', out: 'console' },
    ],
    outdir: 'src/http/console/bundle',
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome123', 'firefox120', 'safari17.5'],
  });
}
