import { expect } from 'vitest';
import { SchemaViolationError } from '../../../src/common/errors.ts';
import { validateDocument } from '../../../src/model/conform.ts';
import { typesIn } from '../../../src/model/links.ts';
import { planMigration } from '../../../src/model/migration/plan.ts';
import { relinkDocument } from '../../../src/model/migration/relink.ts';

/** Runs operations on documents in memory, and checks that each leaves them valid. */
export function migrate(schema, documents, operations) {
  for (const operation of operations) {
    const step = planMigration(schema, operation);
    schema = step.schema;
    let rewrite = (original) => {
      if (!typesIn(original.body).some((type) => step.types.has(type))) return original;
      const { document, violations } = step.rewrite(original);
      if (violations.length > 0) throw new SchemaViolationError(violations);
      return document;
    };
    for (let isSettled = false; !isSettled;) {
      const pairs = documents.map((old) => [old.id, rewrite(old)]).filter(([, kept]) => kept);
      const moved = new Map(
        pairs.filter(([id, now]) => id !== now.id).map(([id, now]) => [id, now.id]),
      );
      documents = pairs.map(([, document]) => document);
      rewrite = (document) => relinkDocument(schema, document, (id) => moved.get(id));
      isSettled = moved.size === 0;
    }
    expect(documents.flatMap((document) => validateDocument(schema, document))).toEqual([]);
  }
  return { schema, documents };
}
