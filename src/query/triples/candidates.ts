/** Streams the documents that a lookup calls for, each once. */
import { compareText } from '../../json/text.ts';
import type { Document } from '../../model/document.ts';
import { linkTargets, typesIn } from '../../model/links.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import type { Batches } from '../batches.ts';
import { LayerSource } from '../layer-source.ts';
import type { Source } from '../source.ts';
import { flatValues } from '../value-key.ts';
import type { Lookup } from './plan-lookup.ts';
import { visitEach, type Pacer, type Visitor } from './triple-source.ts';

/** One way to find documents. */
export interface Pass {
  covers(document: Document): boolean;
  /** `consume` is called again, from the start, if an index proves unreadable. */
  read(consume: (batches: Batches) => Promise<boolean>): Promise<boolean>;
  readonly isOutOfIdOrder?: boolean;
}

export function holdersPass(source: Source, types: ReadonlySet<StoredName>): Pass {
  const covers = ({ body }: Document) => typesIn(body).some((type) => types.has(type));
  if (types.size === 0) return listedPass([]);
  if (source instanceof LayerSource) {
    return { covers, read: (consume) => source.withHoldersOf(types, consume) };
  }
  const concrete = [...source.schema.classes.values()].filter(({ abstract }) => !abstract);
  const wantsParts = concrete.some((one) => one.subdocument && types.has(one.storedName));
  const classes = concrete.filter(
    (one) => !one.subdocument && (wantsParts || types.has(one.storedName)),
  );
  const read: Pass['read'] = (consume) =>
    visitEach(classes, (one) =>
      source.search({ classes: [one], wanted: Infinity }, (found) =>
        consume(found.batches({ skip: 0 })),
      ),
    );
  return { covers, read, isOutOfIdOrder: true };
}

export function listedPass(documents: readonly Document[]): Pass {
  return {
    covers: ({ id }) => documents.some((one) => one.id === id),
    read: (consume) => consume([documents]),
  };
}

/** `target` is the object of the pattern, if that is an IRI. */
export function passesOf(source: Source, { types, values, linkers }: Lookup, target?: StoredId) {
  const isLinked = target !== undefined && linkers.size > 0;
  if (!(source instanceof LayerSource)) {
    const filtered = values.map(({ definition }) => definition.storedName);
    return [holdersPass(source, new Set([...types, ...filtered, ...(isLinked ? linkers : [])]))];
  }
  const passes = [holdersPass(source, types)];
  for (const { definition, filter } of values) {
    const search = { classes: [definition], filter, wanted: Infinity };
    passes.push({
      covers: ({ body }) =>
        body['@type'] === definition.storedName &&
        flatValues(body, filter.field.key).some(filter.holds),
      read: (consume) => source.search(search, (found) => consume(found.batches({ skip: 0 }))),
      isOutOfIdOrder: filter.lookup?.keys?.length !== 1,
    });
  }
  if (isLinked) {
    passes.push({
      covers: ({ body }) => linkTargets(body).includes(target),
      read: (consume) => source.withReferrersOf(new Set([target]), consume),
    });
  }
  return passes;
}

export function visitCandidates(passes: readonly Pass[], pace: Pacer, visit: Visitor<Document>) {
  return visitEach(passes.entries(), ([at, pass]) => {
    const earlier = passes.slice(0, at);
    const seen = pass.isOutOfIdOrder ? new Set<StoredId>() : undefined;
    let last: StoredId | undefined;
    return pass.read(async (batches) => {
      const resumeAfter = last;
      const isNew = ({ id }: Document) =>
        seen ? seen.size < seen.add(id).size : !resumeAfter || compareText(id, resumeAfter) > 0;
      for await (const batch of batches) {
        await pace(1);
        for (const document of batch) {
          await pace(1);
          if (!pass.covers(document) || earlier.some((one) => one.covers(document))) continue;
          if (!isNew(document)) continue;
          last = document.id;
          if (!(await visit(document))) return false;
        }
      }
      return true;
    });
  });
}
