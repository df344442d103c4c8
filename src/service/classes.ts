/** Classes in either of their spellings: JSON definitions, or GraphQL SDL. */
import { pace } from '../common/pace.ts';
import type { Json } from '../json/value.ts';
import { EMPTY_SCHEMA } from '../model/definitions/compile.ts';
import { replaceDefinitions } from '../model/definitions/edit.ts';
import { deriveMigration } from '../model/migration/derive/derive.ts';
import type { Target } from '../model/migration/derive/target.ts';
import type { Schema } from '../model/schema.ts';
import type { ClassPlan, ClassStep } from '../versioning/write/apply-classes.ts';

export type { ClassPlan, ClassStep };

/** A text is SDL. Its reader and printer are loaded on first use, since they need graphql-js. */
export type ClassSource = string | readonly Json[];

/** The context of `current` stays unless the source has one. */
export async function readClasses(source: ClassSource, current: Schema): Promise<Target> {
  if (typeof source !== 'string') return { schema: replaceDefinitions(current, source) };
  return (await import('../formats/sdl/read.ts')).readSdl(source, current);
}

/** The plan for a database that is still to be created, and so has no documents to count. */
export async function planFirstClasses(source: ClassSource): Promise<ClassPlan> {
  const { steps } = await deriveMigration(
    EMPTY_SCHEMA,
    await readClasses(source, EMPTY_SCHEMA),
    async () => pace(),
  );
  const counts = { changedDocuments: 0, deletedDocuments: 0, changedValues: 0, droppedValues: 0 };
  return {
    steps: steps.map(({ summary, operation }) => ({ summary, operation, ...counts })),
    losesData: false,
  };
}

export const printClassesAsSdl = async (schema: Schema) =>
  (await import('../formats/sdl/print.ts')).printSdl(schema);

export const printSdlDirectives = async () =>
  (await import('../formats/sdl/directives.ts')).printDirectives();
