#!/usr/bin/env node
import { VarveError } from '../common/errors.ts';
import { ROLE } from '../server/workers/protocol.ts';
import { addConfig } from './config.ts';
import { cleanUpOnSignals, reportFailure } from './failure.ts';
import { keepHeapSmall } from './heap-flags.ts';
import { createProgram } from './program.ts';
import { isSwitchedOn } from './variables.ts';

// This makes graphql-js, which is loaded later, skip its slow development checks.
process.env.NODE_ENV ??= 'production';

const isServer = process.argv[2] === 'serve';
const isJson = process.argv.includes('--json') || (!isServer && isSwitchedOn('VARVE_JSON'));

if (!isServer) cleanUpOnSignals();
if (process.argv[2] === 'import') keepHeapSmall();

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader that has seen enough, such as `head`, is no failure.
  if (error.code !== 'EPIPE') {
    const message = `Cannot write to standard output: ${error.message}`;
    reportFailure(new VarveError('STORAGE_FAILURE', message), false);
  }
  if (!isServer) process.exit();
});

function reportMisuse(text: string): void {
  reportFailure(new VarveError('BAD_INPUT', text.replace(/^error: /, '').trim()), true);
}

const program = createProgram(isJson ? reportMisuse : undefined);
addConfig(program);
await program.parseAsync().catch((error: unknown) => reportFailure(error, isJson));
// A worker's channel to its primary would keep it alive.
if (ROLE) process.exit();
