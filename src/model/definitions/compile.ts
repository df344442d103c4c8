import { SchemaViolationError } from '../../common/errors.ts';
import { MAX_VIOLATIONS, Report } from '../report.ts';
import type { Definitions, Schema } from '../schema.ts';
import { nameIri } from '../stored-iri.ts';
import type { Check } from './checks/check.ts';
import { checkChoices } from './checks/choices.ts';
import { checkDocumentation } from './checks/documentation.ts';
import { checkEnumValues } from './checks/enum-values.ts';
import { checkKey } from './checks/key.ts';
import { checkMarkers } from './checks/markers.ts';
import { checkParents } from './checks/parents.ts';
import { checkRanges } from './checks/ranges.ts';
import { checkRedeclarations } from './checks/redeclarations.ts';
import { checkReservedName } from './checks/reserved-name.ts';
import { checkUnique } from './checks/unique.ts';
import { Draft } from './draft.ts';
import { readStored } from './read-stored.ts';
import { requireSmallSchema } from './size.ts';

const CHECKS: readonly Check[] = [
  checkReservedName,
  checkParents,
  checkRanges,
  checkRedeclarations,
  checkChoices,
  checkMarkers,
  checkKey,
  checkUnique,
  checkEnumValues,
  checkDocumentation,
];

/**
 * Takes any JSON, and throws a `SchemaViolationError` with all that is wrong with it. The limits on
 * size do not hold for one that `isStored`, since its database could then not even be read.
 */
export function compileSchema(definitions: Definitions, { isStored = false } = {}): Schema {
  if (!isStored) requireSmallSchema([...definitions.values()]);
  const { context, forms, violations } = readStored(definitions);
  const draft = new Draft(context, forms, isStored);
  for (const [name, form] of forms) {
    if (violations.length >= MAX_VIOLATIONS) break;
    const report = new Report();
    for (const check of CHECKS) check({ draft, name, form, report });
    for (const found of report.violations(context.compressName(name), nameIri(name))) {
      violations.push(found);
    }
  }
  if (violations.length > 0) throw new SchemaViolationError(violations);
  return { definitions, context, classes: draft.classes, enums: draft.enums };
}

export const EMPTY_SCHEMA = compileSchema(new Map());
