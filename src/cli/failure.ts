/** How a command ends when it fails or is interrupted. */
import { constants } from 'node:os';
import { messageOf, SchemaViolationError, VarveError } from '../common/errors.ts';
import { printSafeJson } from './command.ts';
import { plain } from './terminal.ts';

/** The message of each violation, or else the error's own. */
export function faultsOf(error: unknown): string[] {
  if (error instanceof SchemaViolationError) return error.violations.map(({ message }) => message);
  return [messageOf(error)];
}

/** Prints an error. With `--json` it has the form of a GraphQL answer, as `query` prints. */
export function reportFailure(error: unknown, isJson: boolean): void {
  const isKnown = error instanceof VarveError;
  const message = messageOf(error);
  const violations = error instanceof SchemaViolationError ? error.violations : undefined;
  process.exitCode = 1;
  if (isJson) {
    const extensions = { code: isKnown ? error.code : 'INTERNAL_SERVER_ERROR', violations };
    console.log(printSafeJson({ errors: [{ message, extensions }] }));
  } else {
    for (const fault of faultsOf(error)) console.error(`error: ${plain(fault)}`);
  }
  if (process.env.VARVE_DEBUG) console.error(error);
  else if (!isKnown) console.error('That was not expected. VARVE_DEBUG=1 shows where it happened.');
}

/**
 * On a signal, runs the exit handlers that remove unfinished files. The process then raises the
 * signal again, so that a shell loop around it stops too.
 */
export function cleanUpOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.once(signal, () => {
      process.once('exit', () => process.kill(process.pid, signal));
      process.exit(128 + constants.signals[signal]);
    });
  }
}
