import type { ExecutionResult, FormattedExecutionResult } from 'graphql';
import { formatErrors, type Reporter } from '../errors.ts';

export function formatResult(
  { data, errors }: ExecutionResult,
  reporter: Reporter,
  extensions?: Record<string, unknown>,
): FormattedExecutionResult {
  const result: FormattedExecutionResult = {};
  if (errors) result.errors = formatErrors(errors, reporter);
  if (data !== undefined) result.data = data;
  if (extensions) result.extensions = extensions;
  return result;
}
