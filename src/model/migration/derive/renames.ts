/** Decides which renames are still to be made. A file keeps them after they have been applied. */
import { SchemaViolationError } from '../../../common/errors.ts';
import { declaredProperties, type Form } from '../../definitions/canonical.ts';
import { Report } from '../../report.ts';
import type { ClassDefinition, Schema } from '../../schema.ts';
import { nameIri, type StoredName } from '../../stored-iri.ts';
import type { Candidate } from './differences.ts';
import type { Rename } from './target.ts';

/** The classes of `now` that are the owner of a property, or will inherit from it. */
function holdersOf(now: Schema, to: Schema, owner: string): ClassDefinition[] {
  const definition = to.classes.get(to.context.expandName(owner))!;
  return [definition, ...definition.descendants].flatMap(
    ({ storedName }) => now.classes.get(storedName) ?? [],
  );
}

/** In an order in which each finds its new name free. All must be of classes, or all of properties. */
export function pendingRenames(now: Schema, to: Schema, renames: readonly Rename[]): Rename[] {
  const exists = (schema: Schema, { owner }: Rename, written: string) => {
    const name = to.context.getName(written) as StoredName;
    if (owner === undefined) return schema.definitions.has(name);
    return holdersOf(schema, to, owner).some(({ fields }) => fields.has(name));
  };
  const refuse = ({ owner, to: name }: Rename, text: string) => {
    const report = new Report();
    report.add('invalid_rename', text, ...(owner === undefined ? [] : [name]));
    return report.violations(owner ?? name, nameIri(to.context.expandName(owner ?? name)));
  };
  const keyOf = ({ owner }: Rename, name: string) => JSON.stringify([owner, name]);

  const bySource = Map.groupBy(
    renames.filter((one) => one.from !== one.to && exists(now, one, one.from)),
    (one) => keyOf(one, one.from),
  );
  const pending = new Set<Rename>();
  const violations = [...bySource.values()].flatMap(([first, second]) => {
    const rename = first!;
    if (second) return refuse(second, `${rename.to} is renamed from ${rename.from} too`);
    // A name that is taken may be given up by another rename, and so on along a chain.
    const chain = new Set([rename]);
    for (const link of chain) {
      const next = bySource.get(keyOf(link, link.to))?.[0];
      if (next === rename)
        return refuse(rename, 'names cannot be swapped at once; go by way of a third');
      if (next) chain.add(next);
    }
    const last = [...chain].at(-1)!;
    if (!exists(now, last, last.to)) for (const link of [...chain].reverse()) pending.add(link);
    // If the old name is in use again, the rename was made earlier.
    else if (!exists(to, rename, rename.from))
      return refuse(rename, `it cannot be renamed from ${rename.from}, since both exist`);
    return [];
  });
  if (violations.length > 0) throw new SchemaViolationError(violations);
  return [...pending];
}

/** A property moves in each class that declares it. */
export function toMoves(now: Schema, target: Schema, { owner, from, to }: Rename): Candidate[] {
  if (owner === undefined)
    return [{ summary: `Rename ${from} to ${to}`, operation: { '@type': 'MoveClass', from, to } }];
  const name = target.context.expandName(from);
  const holders = holdersOf(now, target, owner).filter(({ fields }) => fields.has(name));
  const declaring = holders.filter(({ storedName }) =>
    declaredProperties(now.definitions.get(storedName) as Form).some(([one]) => one === name),
  );
  // Where it is only inherited, the operation is refused and says which class to change.
  return (declaring.length > 0 ? declaring : holders).map((holder) => ({
    summary: `Rename ${holder.name}.${from} to ${to}`,
    operation: { '@type': 'MoveClassProperty', class: holder.name, from, to },
  }));
}
