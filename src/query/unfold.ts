/** Prints a document with the targets of its unfolding links inline. */
import { requireWithin } from '../common/limits.ts';
import { countValues, type JsonObject } from '../json/value.ts';
import { requireRoom } from '../common/memory.ts';
import type { Document } from '../model/document.ts';
import { linksOf } from '../model/links.ts';
import { getClass } from '../model/members.ts';
import { printDocument } from '../model/print.ts';
import type { ClassDefinition, Field, Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';

/** Each place that a document is unfolded at gets a copy of its objects and lists. */
const BYTES_PER_VALUE = 40;

type Load = (ids: StoredId[]) => Promise<(Document | undefined)[]>;

/** Calls `load` once for each level, and never twice for one id. */
export async function unfoldDocument(
  schema: Schema,
  document: Document,
  load: Load,
  { compress }: { readonly compress?: boolean } = {},
): Promise<JsonObject> {
  const unfolds = (target: Document, field: Field) =>
    field.unfold || getClass(schema, target.body)?.unfoldable === true;

  const loaded = new Map<StoredId, Document | undefined>([[document.id, document]]);
  const reached = new Set([document.id]);
  let level = [document];
  for (let depth = 0; level.length > 0; depth++) {
    requireWithin('unfoldDepth', depth + 1);
    const links = level
      .flatMap((holder) => linksOf(schema, holder))
      .filter(({ field, range }) => field.unfold || mayBeUnfoldable(range));
    const wanted = [...new Set(links.map(({ target }) => target))].filter((id) => !loaded.has(id));
    requireWithin('unfoldSteps', reached.size + wanted.length);
    const found = wanted.length > 0 ? await load(wanted) : [];
    wanted.forEach((id, at) => loaded.set(id, found[at]));

    level = [];
    for (const { target: id, field } of links) {
      const target = loaded.get(id);
      if (!target || reached.has(id) || !unfolds(target, field)) continue;
      reached.add(id);
      level.push(target);
    }
  }

  let [steps, values] = [0, 0];
  const inline = (id: StoredId, field: Field) => {
    const target = loaded.get(id);
    if (!target || !unfolds(target, field)) return undefined;
    // A link that is reached along two paths counts twice.
    requireWithin('unfoldSteps', ++steps);
    requireRoom((values += countValues(target.body)) * BYTES_PER_VALUE);
    return target;
  };
  return printDocument(schema, document, { compress, inline });
}

function mayBeUnfoldable(range: ClassDefinition): boolean {
  return range.unfoldable || [...range.descendants].some(({ unfoldable }) => unfoldable);
}
