/** Evaluates a filter on a batch of documents at a time, so that links are read in batches too. */
import { UNLIMITED, type Budget } from '../common/budget.ts';
import type { Json } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import type { Field } from '../model/schema.ts';
import type { Batches } from './batches.ts';
import { fieldNodes, fieldValues, followField } from './fields.ts';
import { allOf, idsAlone, linksTo } from './filter.ts';
import { holdsOnlySubdocuments } from './indexes/conditions.ts';
import type { Search, Source, BacklinkFilter, Filter, NodeFilter, Quantifier } from './source.ts';

const METHOD = { some: 'some', all: 'every' } as const satisfies Record<Quantifier, string>;

/**
 * An `and` or `or` with up to this many branches is limited only by time. More are charged as
 * steps.
 */
const ORDINARY_BRANCHES = 2000;
const STEPS_PER_TEST = 2.5;

/** Returns the documents that pass the filter, in the order given. */
export async function keepMatching(
  source: Source,
  filter: Filter,
  documents: readonly Document[],
  budget = UNLIMITED,
): Promise<readonly Document[]> {
  if (documents.length === 0) return documents;
  const turn = budget.step();
  if (turn) await turn;
  const keep = (inner: Filter, some: readonly Document[]) =>
    keepMatching(source, inner, some, budget);

  if ('filters' in filter && filter.filters.length > ORDINARY_BRANCHES) {
    const tests = (filter.filters.length - ORDINARY_BRANCHES) * documents.length;
    budget.charge(
      'steps',
      tests * STEPS_PER_TEST,
      'a very large filter. Use a list of values, or narrow the search',
    );
  }
  switch (filter.kind) {
    case 'and': {
      let left = documents;
      for (const inner of filter.filters) left = await keep(inner, left);
      return left;
    }
    case 'or': {
      let failing = documents;
      for (const inner of filter.filters) failing = without(failing, await keep(inner, failing));
      return without(documents, failing);
    }
    case 'not':
      return without(documents, await keep(filter.filter, documents));
    case 'id':
      return documents.filter(({ id }) => filter.ids.has(id));
    case 'present':
      return keepByValues(source, filter.field, documents, (values) => values.length > 0);
    case 'value':
      return keepByValues(source, filter.field, documents, (values) =>
        values[METHOD[filter.quantifier]](filter.holds),
      );
    case 'node':
      return keepByNodes(source, filter, documents, budget);
    case 'backlink':
      return keepByBacklinks(source, filter, documents, budget);
    case 'custom':
      return filter.keep(source, documents, budget);
  }
}

/** Whether a document passes the filter or fails it by itself, whatever other documents hold. */
export function followsNoLink(filter: Filter): boolean {
  switch (filter.kind) {
    case 'and':
    case 'or':
      return filter.filters.every(followsNoLink);
    case 'not':
      return followsNoLink(filter.filter);
    case 'id':
    case 'present':
    case 'value':
      return true;
    case 'node':
      return (
        idsAlone(filter.filter) !== undefined ||
        (holdsOnlySubdocuments(filter.field) && followsNoLink(filter.filter))
      );
    case 'backlink':
    case 'custom':
      return false;
  }
}

/**
 * As `keepMatching` for one document, without waiting. Undefined if that would have to read or search,
 * or needs the budget.
 */
export function passesNow(source: Source, filter: Filter, document: Document): boolean | undefined {
  switch (filter.kind) {
    case 'and':
    case 'or': {
      const decisive = filter.kind === 'or';
      for (const inner of filter.filters) {
        const passes = passesNow(source, inner, document);
        if (passes !== !decisive) return passes;
      }
      return !decisive;
    }
    case 'id':
      return filter.ids.has(document.id);
    case 'value':
      if (source.complete || filter.regexParts) return undefined;
      return fieldValues(source.schema, document, filter.field)[METHOD[filter.quantifier]](
        filter.holds,
      );
    case 'node': {
      const [node, ...others] = fieldNodes(source.schema, document, filter.field);
      if (node === undefined) return filter.quantifier === 'all';
      if (others.length > 0 || typeof node !== 'string') return undefined;
      const ids = idsAlone(filter.filter);
      if (ids) return ids.has(node);
      const target = source.peekDocument?.(node);
      return target && passesNow(source, filter.filter, target);
    }
    default:
      return undefined;
  }
}

/** The matches among a search's candidates, batch by batch. */
export async function* matchingBatches(
  source: Source,
  { filter, budget = UNLIMITED }: Pick<Search, 'filter' | 'budget'>,
  batches: Batches,
): AsyncGenerator<readonly Document[]> {
  for await (const batch of batches) {
    budget.check();
    const matches = filter ? await keepMatching(source, filter, batch, budget) : batch;
    if (matches.length > 0) yield matches;
  }
}

function without(documents: readonly Document[], others: readonly Document[]) {
  if (others.length === 0) return documents;
  const excluded = new Set(others);
  return documents.filter((document) => !excluded.has(document));
}

async function keepByValues(
  source: Source,
  field: Field,
  documents: readonly Document[],
  passes: (values: readonly Json[]) => boolean,
): Promise<readonly Document[]> {
  const kept = [];
  for (const document of documents) {
    const complete = source.complete ? await source.complete(document, field) : document;
    if (passes(fieldValues(source.schema, complete, field))) kept.push(document);
  }
  return kept;
}

async function keepByNodes(
  source: Source,
  { field, quantifier, filter }: NodeFilter,
  documents: readonly Document[],
  budget: Budget,
): Promise<readonly Document[]> {
  const method = METHOD[quantifier];
  const ids = idsAlone(filter);
  if (ids) {
    return documents.filter((document) =>
      fieldNodes(source.schema, document, field)[method]((node) =>
        ids.has(typeof node === 'string' ? node : node.id),
      ),
    );
  }
  const targets = await followField(source, documents, field);
  const distinct = [...new Set(targets.flat())];
  const passing = new Set(await keepMatching(source, filter, distinct, budget));
  return documents.filter((_, index) => targets[index]![method]((target) => passing.has(target)));
}

async function keepByBacklinks(
  source: Source,
  { classes, field, quantifier, filter }: BacklinkFilter,
  documents: readonly Document[],
  budget: Budget,
): Promise<readonly Document[]> {
  // For `all`, search for one linking document that fails the filter.
  const sought: Filter = quantifier === 'some' ? filter : { kind: 'not', filter };
  const kept = [];
  for (const document of documents) {
    const search = { classes, filter: allOf(linksTo(field, document.id), sought), budget };
    const found = await source.search({ ...search, wanted: 1 }, async (candidates) => {
      const matches = matchingBatches(source, search, candidates.batches({ skip: 0 }));
      const first = await matches.next();
      await matches.return(undefined);
      return !first.done;
    });
    if (found === (quantifier === 'some')) kept.push(document);
  }
  return kept;
}
