/** Finds a page that is ordered through a link: it takes the targets in order, and then what links to them. */
import type { Document } from '../model/document.ts';
import { concreteClasses, isCollection, type Field } from '../model/schema.ts';
import type { Bytes } from '../store/bytes.ts';
import { allOf, linksTo } from './filter.ts';
import { holdsOnlyLinks } from './indexes/conditions.ts';
import { MAX_PREFIXES } from './indexes/plan.ts';
import { columnKey, columnOf, sortKeys } from './order.ts';
import { select, selectRows } from './select.ts';
import type { Filter, Search, Source } from './source.ts';

const FIRST_TARGETS = 16;

/**
 * The link that the order goes through first, if this file can serve it. It is the state's own field,
 * since the order may have been written for the classes of a later one.
 */
export function getOrderingLink({ schema }: Source, { classes, order }: Search): Field | undefined {
  const written = order?.[0]?.via?.[0];
  if (!written) return undefined;
  const [link, ...others] = classes.map(({ storedName }) =>
    schema.classes.get(storedName)?.fields.get(written.storedName),
  );
  const isUsable = link?.key === written.key && holdsOnlyLinks(link) && !isCollection(link);
  return isUsable && others.every((one) => one && isAlike(one, link)) ? link : undefined;
}

const isAlike = (a: Field, b: Field) =>
  a.family.kind === b.family.kind &&
  a.choice === b.choice &&
  a.range.kind === 'class' &&
  b.range.kind === 'class' &&
  a.range.class === b.range.class;

/** Each batch has all the matches that tie on the first sort key. */
export async function* inLinkedOrder(
  source: Source,
  search: Search,
  link: Field,
): AsyncGenerator<Document[]> {
  const { classes, filter, budget, backward = false } = search;
  const first = search.order![0]!;
  const order = [{ ...first, via: first.via!.slice(1) }];
  const targets = link.range.kind === 'class' ? concreteClasses(link.range.class) : [];
  const matching = (more: Filter) =>
    select(source, { classes, filter: allOf(more, filter), budget });
  const precedes = (a: Bytes, b: Bytes) => (backward ? a > b : a < b);
  const start = backward ? search.before : search.after;
  const isBeforeStart = (key: Bytes) => !!start && precedes(key, start) && !start.startsWith(key);

  const missing = columnKey(columnOf(first));
  let hasMissing = (link.family.kind !== 'required' || link.choice) && !isBeforeStart(missing);
  const unlinked = () => matching({ kind: 'not', filter: { kind: 'present', field: link } });

  let held: { document: Document; key: Bytes }[] = [];
  let cursor: Bytes | undefined;
  for (
    let limit = FIRST_TARGETS, isLast = false;
    !isLast;
    limit = Math.min(2 * limit, MAX_PREFIXES)
  ) {
    const window = backward ? { before: cursor } : { after: cursor };
    const rows = await selectRows(source, {
      classes: targets,
      order,
      ...window,
      backward,
      limit,
      budget,
    });
    const documents = rows.map(({ document }) => document);
    const keys = await sortKeys(source, order, documents);
    [cursor, isLast] = [rows.at(-1)?.position, rows.length < limit];
    held.push(...documents.map((document, at) => ({ document, key: keys[at]! })));

    // The next page of targets may go on with the last key.
    const open = isLast ? undefined : keys.at(-1)!;
    const ready = held.filter(({ key }) => key !== open && !isBeforeStart(key));
    held = held.filter(({ key }) => key === open);
    const ids = new Set(ready.map(({ document }) => document.id));
    const batch =
      ids.size > 0 ? await matching({ ...linksTo(link), filter: { kind: 'id', ids } }) : [];
    const takesMissing: boolean = hasMissing && (open === undefined || precedes(missing, open));
    hasMissing &&= !takesMissing;
    yield takesMissing ? batch.concat(await unlinked()) : batch;
  }
}
