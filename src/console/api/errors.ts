import { CombinedError, type OperationResult } from 'urql';

export interface Violation {
  readonly path: readonly string[];
  readonly message: string;
}

const firstOf = (error: unknown) =>
  error instanceof CombinedError ? error.graphQLErrors[0] : undefined;

export const codeOf = (error: unknown) => firstOf(error)?.extensions.code as string | undefined;

export const violationsOf = (error: unknown): readonly Violation[] =>
  error instanceof InputError
    ? [error]
    : ((firstOf(error)?.extensions.violations as Violation[] | undefined) ?? []);

export function messageOf(error: unknown): string {
  if (error instanceof CombinedError && error.networkError) {
    return `The server could not be reached: ${error.networkError.message}`;
  }
  return firstOf(error)?.message ?? (error instanceof Error ? error.message : String(error));
}

/** A fault of one field that is found before anything is sent. */
export class InputError extends Error implements Violation {
  readonly path: readonly string[];

  constructor(path: readonly string[], message: string) {
    super(message);
    this.path = path;
  }
}

export function requireData<Data>({ data, error }: Pick<OperationResult<Data>, 'data' | 'error'>) {
  if (error) throw error;
  return data!;
}
