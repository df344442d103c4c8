/** Full-text search in any source: the documents that match a query, best first. */
import type { Budget } from '../../common/budget.ts';
import { footprintOfValue } from '../../common/footprint.ts';
import { compareText } from '../../json/text.ts';
import { searchedClassesOf } from '../../model/definitions/search-settings.ts';
import type { Document } from '../../model/document.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import type { Tree } from '../../tree/tree.ts';
import { conjunctsOf } from '../filter.ts';
import { keepMatching } from '../match.ts';
import { selectIds, type Matching } from '../select.ts';
import type { Filter, Kind, Opening, Backing, Source } from '../source.ts';
import { readHeader } from './entries.ts';
import { highlightsOf, type Highlight } from './highlights.ts';
import { IndexedCorpus, type OpenSlot } from './indexed-corpus.ts';
import { NumberSet } from './number-set.ts';
import { numbersPassing } from './passing.ts';
import { parseQuery, type TextQuery } from './query.ts';
import { scoreMatches, type Corpus, type Scored } from './ranking.ts';
import { scanCorpus } from './scanned-corpus.ts';
import { loadStemmers } from './stems.ts';
import { textTarget } from './target.ts';
import { getWeight } from './texts.ts';

export interface TextSearch {
  readonly query: string;
  /** Whether the last word also matches longer ones. */
  readonly prefix?: boolean;
  /** Exact classes, in the order of their stored names. By default, all. */
  readonly classes?: readonly Kind[];
  /** It narrows the hits, and changes no score. */
  readonly filter?: Filter;
  readonly offset?: number;
  readonly limit?: number;
}

export interface Hit {
  readonly document: Document;
  readonly score: number;
  highlights(): Promise<Highlight[]>;
}

const STEPS_PER_CHARACTER = 100;
const IDS_PER_READ = 1000;
const DOCUMENTS_PER_READ = 100;
/** Each round of a filtered search looks at this many times more hits than all the rounds before. */
const GROWTH = 4;

/** Equal scores go by class and then by id. */
export async function searchText(source: Source, search: TextSearch, budget: Budget) {
  const { offset = 0, limit = Infinity } = search;
  budget.charge('steps', STEPS_PER_CHARACTER * search.query.length, 'a very long search text');
  await loadStemmers();
  const query = await parseQuery(search.query, search.prefix ?? false);
  if (query.required.length === 0 || limit === 0) return [];

  const searched = searchedClassesOf(source.schema);
  const asked = search.classes?.map(({ storedName }) => storedName) ?? [...searched.keys()];
  const types = asked.filter((type) => searched.has(type));
  const classes = types.map((storedName) => ({ storedName, subdocument: false }));

  const best = await withCorpora(source, types, query, budget, async (corpora) => {
    const scored = await scoreMatches(corpora, query, budget);
    const filter = conjunctsOf(search.filter).length > 0 ? search.filter : undefined;
    return takePage(source, scored, { classes, filter, budget }, offset, limit);
  });
  return best.map(({ document, score }): Hit => {
    const fields = searched.get(document.body['@type'])!;
    return { document, score, highlights: () => highlightsOf(fields, document, query, budget) };
  });
}

/** Each class has an index of its own. `consume` is called again if one proves unreadable. */
function withCorpora<T>(
  source: Source,
  types: readonly StoredName[],
  query: TextQuery,
  budget: Budget,
  consume: (corpora: readonly Corpus[]) => Promise<T>,
): Promise<T> {
  const { backing, schema } = source;
  function addNext(corpora: readonly Corpus[]): Promise<T> {
    const type = types[corpora.length];
    if (type === undefined) return consume(corpora);
    const add = async (corpus: Promise<Corpus>) => addNext([...corpora, await corpus]);
    const scan = () =>
      add(scanCorpus(source, type, searchedClassesOf(schema).get(type)!, query, budget));
    const stored = backing && searchedClassesOf(backing.source.schema).get(type);
    if (!stored) return scan();
    const read = (index: Tree) => add(openCorpus(source, backing, type, index, budget));
    return backing.withIndex(type, textTarget(type, stored, backing.layer), read, scan, budget);
  }
  return addNext([]);
}

async function openCorpus(
  { schema }: Source,
  backing: Backing,
  type: StoredName,
  index: Tree,
  budget: Budget,
): Promise<Corpus> {
  const header = await readHeader(index);
  const { nextNumber } = header;
  const searched = searchedClassesOf(schema).get(type)!;
  const openings = backing.openingsOf?.(type);
  const passing = new Map<Opening, NumberSet>();

  /** Undefined if they open every document. */
  async function numbersIn(some: readonly Opening[]) {
    if (some.some(({ where }) => conjunctsOf(where).length === 0)) return undefined;
    const indexed = { backing, type, index, nextNumber };
    for (const one of some)
      if (!passing.has(one)) passing.set(one, await numbersPassing(indexed, one.where, budget));
    const sets = some.map((one) => passing.get(one)!);
    return sets.length === 1 ? sets[0] : new NumberSet(nextNumber, sets);
  }

  const slots: (OpenSlot | undefined)[] = [];
  for (const { path, language } of header.slots) {
    const weight = getWeight(searched, path);
    const keys = path.map(([, key]) => key);
    const showing = openings?.filter((one) => one.shows(keys));
    if (weight === undefined || showing?.length === 0) slots.push(undefined);
    else slots.push({ weight, language, only: showing && (await numbersIn(showing)) });
  }
  return IndexedCorpus.open(index, header, slots, budget);
}

interface Ranked {
  readonly score: number;
  /** The place of its class among those searched. */
  readonly kind: number;
  readonly id: StoredId;
}

/** It goes down the scores in rounds, so that it reads only the ids and documents near the top. */
async function takePage(
  source: Source,
  all: readonly Scored[],
  matching: Matching & { readonly budget: Budget },
  offset: number,
  limit: number,
): Promise<{ document: Document; score: number }[]> {
  const { filter, budget } = matching;
  const page: { document: Document; score: number }[] = [];
  using memory = budget.reserve();
  let [scored, sorted] = [all, sortedScores(all)];
  let [ceiling, skip, wanted] = [Infinity, offset, offset + limit];
  for (let round = 0; sorted.length > 0 && sorted[0]! < ceiling; round++, wanted *= GROWTH) {
    // A filter that has turned down most of the best hits may be quicker to search for itself.
    if (
      round === 2 &&
      filter &&
      (await passesFew(source, matching, offset + limit, sorted.length))
    ) {
      scored = await keepIds(scored, await selectIds(source, matching), budget);
      sorted = sortedScores(scored);
    }
    const floor = Math.min(ceiling, sorted[Math.max(0, sorted.length - wanted)] ?? 0);
    const ranked = await rankBetween(scored, floor, ceiling, budget);
    ceiling = floor;

    // Without a filter each of them is a hit, so those before the page need not be read.
    let at = filter ? 0 : Math.min(skip, ranked.length);
    for (skip -= at; at < ranked.length;) {
      const size = filter ? DOCUMENTS_PER_READ : Math.min(DOCUMENTS_PER_READ, limit - page.length);
      const part = ranked.slice(at, (at += size));
      const read = (await source.getDocuments(part.map(({ id }) => id))) as Document[];
      const passing = filter && new Set(await keepMatching(source, filter, read, budget));
      for (const [index, document] of read.entries()) {
        if (passing?.has(document) === false || skip-- > 0) continue;
        if (page.push({ document, score: part[index]!.score }) === limit) return page;
        memory.hold(footprintOfValue(document.body));
      }
      await budget.step(part.length);
    }
  }
  return page;
}

const sortedScores = (scored: readonly Scored[]) =>
  new Float32Array(([] as number[]).concat(...scored.map(({ scores }) => scores))).sort();

/** The hits with `floor <= score < ceiling`, in order. */
async function rankBetween(
  scored: readonly Scored[],
  floor: number,
  ceiling: number,
  budget: Budget,
): Promise<Ranked[]> {
  const ranked: Ranked[] = [];
  for (const [kind, { corpus, numbers, scores }] of scored.entries()) {
    const chosen: number[] = [];
    for (let at = 0; at < scores.length; at++)
      if (scores[at]! >= floor && scores[at]! < ceiling) chosen.push(at);
    while (chosen.length > 0) {
      const part = chosen.splice(-IDS_PER_READ);
      const ids = await corpus.idsOf(part.map((at) => numbers[at]!));
      ranked.push(...ids.map((id, index) => ({ score: scores[part[index]!]!, kind, id })));
      await budget.step(part.length);
    }
  }
  return ranked.sort((a, b) => b.score - a.score || a.kind - b.kind || compareText(a.id, b.id));
}

/** Whether an index tells that fewer documents pass the filter than going down the hits would read. */
async function passesFew(source: Source, matching: Matching, wanted: number, hits: number) {
  const passing = await source.search({ ...matching, wanted: Infinity }, async (candidates) =>
    candidates.count?.(),
  );
  return passing !== undefined && passing < hits && passing * passing < wanted * hits;
}

async function keepIds(scored: readonly Scored[], ids: readonly StoredId[], budget: Budget) {
  const kept: Scored[] = [];
  for (const { corpus, numbers, scores } of scored) {
    const own = new Set(await corpus.getNumbers(ids));
    const isKept = (_: number, at: number) => own.has(numbers[at]);
    kept.push({ corpus, numbers: numbers.filter(isKept), scores: scores.filter(isKept) });
    await budget.step(ids.length);
  }
  return kept;
}
