#!/usr/bin/env node
import { SchemaViolationError, VarveError } from '../errors.ts';
import { createProgram } from './program.ts';
import { plain } from './terminal.ts';

// graphql-js, loaded later, leaves its development checks out.
process.env.NODE_ENV ??= 'production';

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  if (process.argv[2] !== 'serve') process.exit();
});

try {
  await createProgram().parseAsync();
} catch (error) {
  if (!(error instanceof VarveError)) throw error;
  const faults = error instanceof SchemaViolationError ? error.violations : [error];
  for (const { message } of faults) console.error(`error: ${plain(message)}`);
  process.exitCode = 1;
}
