/** Migrates a draft to a given schema, and counts what each step does to the documents. */
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import { requireWithin } from '../../common/limits.ts';
import type { Json } from '../../json/value.ts';
import { CONTEXT_KEY } from '../../model/context.ts';
import { deriveMigration, differingDefinitions } from '../../model/migration/derive/derive.ts';
import type { Target } from '../../model/migration/derive/target.ts';
import { planMigration } from '../../model/migration/plan.ts';
import type { Succession } from '../../model/migration/step.ts';
import { listNames } from '../../model/report.ts';
import type { StoredName } from '../../model/stored-iri.ts';
import { changeSchema } from './change-schema.ts';
import type { Draft } from './draft.ts';
import { runOperation } from './migrate.ts';
import { collectShared } from './shared-documents.ts';
import { tally, type Tally } from './tally.ts';

export interface ClassStep extends Tally {
  /** One line for people. */
  readonly summary: string;
  /** The migration operation. Null for a last step that no operation spells, which drops no value. */
  readonly operation: Json;
}

export interface ClassPlan {
  /** None if the classes are already those that were given. */
  readonly steps: readonly ClassStep[];
  /** Whether a step deletes documents or drops values. */
  readonly losesData: boolean;
}

const losesData = ({ deletedDocuments, droppedValues }: Tally) =>
  deletedDocuments + droppedValues > 0;

export async function applyClasses(draft: Draft, target: Target): Promise<ClassPlan> {
  const { schema: to, locate = (violation) => violation } = target;
  const derived = await deriveMigration(draft.schema, target, () => draft.settle()).catch(
    (error: unknown) => {
      throw error instanceof SchemaViolationError
        ? new SchemaViolationError(error.violations.map(locate))
        : error;
    },
  );
  requireWithin('migrationOperations', derived.steps.length);

  const steps: ClassStep[] = [];
  async function record(
    summary: string,
    operation: Json,
    follow: Succession['followField'],
    run: () => Promise<unknown>,
  ) {
    const before = await draft.source();
    await run();
    // Shared documents would otherwise go at the commit, uncounted.
    await collectShared(draft);
    steps.push({ summary, operation, ...(await tally(draft, before, follow)) });
  }

  for (const { summary, operation, advice } of derived.steps) {
    const step = planMigration(draft.schema, operation);
    await record(summary, operation, step.followField, () =>
      explained([advice], summary, () => runOperation(draft, step, operation)),
    );
  }

  const remaining = differingDefinitions(draft.schema, to);
  if (remaining.length > 0) {
    const names = remaining.map((key) =>
      key === CONTEXT_KEY ? 'the context' : to.context.compressName(key as StoredName),
    );
    const summary = `Redefine ${listNames(names)}`;
    const sameField: Succession['followField'] = (owner, field) =>
      to.classes.get(owner.storedName)?.fields.get(field.storedName);
    await record(summary, null, sameField, () =>
      explained(derived.refusals, summary, async () => {
        await changeSchema(draft, to);
        for (const violations of draft.provisional.values()) draft.report(violations);
        draft.requireNoViolations();
      }),
    );
  }
  return { steps, losesData: steps.some(losesData) };
}

/** Puts a violation that names the step before those of the documents. */
async function explained(
  reasons: readonly (string | undefined)[],
  summary: string,
  run: () => Promise<unknown>,
) {
  try {
    await run();
  } catch (error) {
    if (!(error instanceof SchemaViolationError)) throw error;
    const message = [`${summary}: stored documents do not fit`, ...reasons]
      .filter(Boolean)
      .join('. ');
    throw new SchemaViolationError([
      { code: 'migration_step_failed', path: [], message },
      ...error.violations,
    ]);
  }
}

export function requireNoLoss({ steps }: ClassPlan): void {
  const losses = steps
    .filter(losesData)
    .map(({ summary, deletedDocuments, droppedValues }) =>
      deletedDocuments > 0
        ? `${summary} (documents: ${deletedDocuments})`
        : `${summary} (values: ${droppedValues})`,
    );
  if (losses.length === 0) return;
  throw new VarveError(
    'BAD_INPUT',
    `Nothing was changed, because these steps would lose data: ${losses.join('; ')}. Mark what has a new name with @renamed(from:), or allow the loss with --allow-loss or allowLoss`,
  );
}
