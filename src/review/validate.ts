/** Works out where a proposal stands with each validator. */
import { messageOf, SchemaViolationError, VarveError } from '../common/errors.ts';
import { printJson } from '../json/print.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import type { Conflict } from '../versioning/merge/merging.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { Proposal, Validation } from './proposal.ts';
import { SCHEMA_VALIDATOR, type Validator } from './protection.ts';
import type { Staged } from './stage.ts';

export const MAX_DETAIL_LENGTH = 10_000;
const CONFLICTS_IN_DETAIL = 10;

/** Returns what is wrong, or nothing. */
export type ValidatorFunction = (
  state: Snapshot,
  proposal: Proposal,
) => Promise<string | undefined>;

/** What validators need from the layers above this one, which it may not import. */
export interface ValidatorServices {
  /** The data of a GraphQL query on a state. Throws a `VarveError` if the query has errors. */
  runQuery(state: Snapshot, query: string): Promise<JsonObject>;
  getFunction(name: string): ValidatorFunction | undefined;
  mayApprove(user: string): Promise<boolean>;
}

type Outcome = Omit<Validation, 'validator'>;

export class ValidationIncompleteError extends VarveError {
  override readonly name = 'ValidationIncompleteError';
  readonly validations: readonly Validation[];

  constructor(validations: readonly Validation[]) {
    const open = validations
      .filter(({ status }) => status !== 'SUCCEEDED')
      .map(
        ({ validator, status, detail }) =>
          `${validator} ${status === 'FAILED' ? 'failed' : 'is pending'}${detail ? ` (${detail})` : ''}`,
      );
    super('VALIDATION_INCOMPLETE', `The proposal cannot be committed: ${open.join('; ')}`);
    this.validations = validations;
  }
}

export async function validate(
  proposal: Proposal,
  staged: Staged,
  validators: readonly Validator[],
  services: ValidatorServices,
): Promise<Validation[]> {
  const validations = [validation(SCHEMA_VALIDATOR, checkSchema(staged))];
  for (const validator of validators) {
    validations.push(
      validation(validator.name, await runValidator(validator, proposal, staged.after, services)),
    );
  }
  return validations;
}

function validation(validator: string, { status, detail }: Outcome): Validation {
  const isLong = detail !== undefined && detail.length > MAX_DETAIL_LENGTH;
  return {
    validator,
    status,
    detail: isLong ? `${detail.slice(0, MAX_DETAIL_LENGTH - 1)}…` : detail,
  };
}

function checkSchema({ before, conflicts, violations }: Staged): Outcome {
  if (violations.length > 0) return failedIf(new SchemaViolationError(violations).message);
  const place = ({ documentId, graph, path }: Conflict) => {
    const { context } = before.schema;
    const name = graph === 'SCHEMA' ? documentId : context.compressId(context.expandId(documentId));
    return [name, ...path].join('.');
  };
  const places = conflicts.slice(0, CONFLICTS_IN_DETAIL).map(place);
  const more =
    conflicts.length > places.length ? ` and ${conflicts.length - places.length} more` : '';
  return failedIf(
    places.length > 0 ? `These conflicts need resolutions: ${places.join(', ')}${more}` : undefined,
  );
}

async function runValidator(
  validator: Validator,
  proposal: Proposal,
  state: Snapshot | undefined,
  services: ValidatorServices,
): Promise<Outcome> {
  if (validator.kind === 'EXTERNAL') {
    const { name, reporters } = validator;
    const report = proposal.reports.find(
      (one) => one.validator === name && reporters.includes(one.reporter),
    );
    return report ?? pending(`Waits for a report from ${reporters.join(' or ')}`);
  }
  if (validator.kind === 'APPROVAL') {
    const approvers = [];
    for (const user of proposal.approvers)
      if (await services.mayApprove(user)) approvers.push(user);
    const detail = `${approvers.length} of ${validator.approvals} approvals${approvers.length > 0 ? `: ${approvers.join(', ')}` : ''}`;
    return { status: approvers.length >= validator.approvals ? 'SUCCEEDED' : 'PENDING', detail };
  }

  if (!state) return pending('Waits for a valid staged state');
  try {
    if (validator.kind === 'QUERY')
      return failedIf(findings(await services.runQuery(state, validator.query)));
    const check = services.getFunction(validator.name);
    return check
      ? failedIf(await check(state, proposal))
      : pending('This process has no function of that name');
  } catch (error) {
    // A validator that throws has failed. A failure of the store, or a fault in running a query, is
    // not about the proposal, so it is passed on.
    if (error instanceof VarveError ? error.code === 'STORAGE_FAILURE' : validator.kind === 'QUERY')
      throw error;
    return failedIf(`The validator could not run: ${messageOf(error)}`);
  }
}

/** The root fields that found something. */
function findings(data: JsonObject): string | undefined {
  const found = Object.entries(data).filter(([, value]) => !isEmpty(value));
  return found.length > 0 ? printJson(Object.fromEntries(found)) : undefined;
}

/** An object, such as a connection or the result of `_woql`, is empty if it holds only empty lists. */
const isEmpty = (value: Json): boolean =>
  isJsonObject(value)
    ? Object.values(value).every((member) => member !== null && isEmpty(member))
    : value === null || (isJsonArray(value) && value.length === 0);

const pending = (detail: string): Outcome => ({ status: 'PENDING', detail });

const failedIf = (fault: string | undefined): Outcome =>
  fault === undefined ? { status: 'SUCCEEDED' } : { status: 'FAILED', detail: fault };
