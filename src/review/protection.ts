/** The validators that guard a protected branch, and how they are kept with its ref. */
import { VarveError } from '../common/errors.ts';
import { printedLength } from '../common/footprint.ts';
import { FIXED_LIMITS, requireWithin } from '../common/limits.ts';
import { requireValidName } from '../versioning/names.ts';

/** The validator that always runs: the staged state must fit the schema. */
export const SCHEMA_VALIDATOR = 'schema';

export type Validator = { readonly name: string } & (
  | { readonly kind: 'QUERY'; readonly query: string }
  | { readonly kind: 'EXTERNAL'; readonly reporters: readonly string[] }
  | { readonly kind: 'APPROVAL'; readonly approvals: number }
  /** The function of this name that the program gave to `open`. */
  | { readonly kind: 'FUNCTION' }
);

/** A validator as a user gives it. */
export interface ValidatorInput {
  readonly name: string;
  readonly kind: Validator['kind'];
  readonly query?: string | null;
  readonly reporters?: readonly string[] | null;
  /** One unless given. */
  readonly approvals?: number | null;
}

const SETTINGS = { query: 'QUERY', reporters: 'EXTERNAL', approvals: 'APPROVAL' } as const;

/** For a user who reads under rules: a query may name hidden fields, and reporters are other users. */
export const withoutDetails = (protection: string): string =>
  printProtection(
    validatorsOf(protection).map((one) =>
      one.kind === 'QUERY'
        ? { ...one, query: '' }
        : one.kind === 'EXTERNAL'
          ? { ...one, reporters: [] }
          : one,
    ),
  );

export function readValidators(inputs: readonly ValidatorInput[]): Validator[] {
  requireWithin('validators', inputs.length);
  // Validators are stored with the branch's ref, and read whenever it is.
  requireWithin('validatorsLength', printedLength(inputs, FIXED_LIMITS.validatorsLength.most));
  const names = new Set([SCHEMA_VALIDATOR]);
  return inputs.map((input) => {
    if (typeof input?.name !== 'string')
      throw new VarveError('BAD_INPUT', 'A validator needs a name');
    requireValidName('validator', input.name);
    if (names.size === names.add(input.name).size)
      throw badValidator(input, 'has a name that is taken');
    return readValidator(input);
  });
}

function readValidator(input: ValidatorInput): Validator {
  const { name, kind, query, reporters } = input;
  for (const [setting, owner] of Object.entries(SETTINGS)) {
    const isGiven = (input[setting as keyof typeof SETTINGS] ?? undefined) !== undefined;
    if (isGiven && kind !== owner)
      throw badValidator(input, `is of kind ${kind}, which takes no ${setting}`);
  }
  switch (kind) {
    case 'QUERY':
      if (!query || typeof query !== 'string') throw badValidator(input, 'needs a query');
      return { name, kind, query };
    case 'EXTERNAL':
      if (!isNames(reporters)) throw badValidator(input, 'needs at least one reporter');
      return { name, kind, reporters };
    case 'APPROVAL': {
      const approvals = input.approvals ?? 1;
      if (!Number.isSafeInteger(approvals) || approvals < 1)
        throw badValidator(input, 'needs at least one approval');
      return { name, kind, approvals };
    }
    case 'FUNCTION':
      return { name, kind };
    default:
      throw badValidator(input, 'needs the kind QUERY, EXTERNAL, APPROVAL or FUNCTION');
  }
}

const isNames = (names: unknown): names is readonly string[] =>
  Array.isArray(names) && names.length > 0 && names.every((name) => typeof name === 'string');

export const badValidator = ({ name }: { name: string }, fault: string) =>
  new VarveError('BAD_INPUT', `The validator ${JSON.stringify(name)} ${fault}`);

export const printProtection = (validators: readonly Validator[]): string =>
  JSON.stringify({ validators });

/** Returns an empty list for a branch that is not protected. */
export const validatorsOf = (protection: string | undefined): Validator[] =>
  protection === undefined
    ? []
    : (JSON.parse(protection) as { validators: Validator[] }).validators;
