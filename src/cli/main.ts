#!/usr/bin/env node
import { VarveError } from '../errors.ts';
import { createProgram } from './program.ts';

// graphql-js, loaded later, leaves its development checks out.
process.env.NODE_ENV ??= 'production';

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await createProgram().parseAsync();
} catch (error) {
  if (!(error instanceof VarveError)) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
