/** The arguments that every list of documents takes, and the ways to answer them. */
import { isDeepStrictEqual } from 'node:util';
import type { GraphQLResolveInfo } from 'graphql';
import { VarveError } from '../../common/errors.ts';
import type { Document } from '../../model/document.ts';
import type { ClassDefinition } from '../../model/schema.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import {
  allOf,
  alphabetically,
  conjunctsOf,
  type Filter,
  type SortKey,
} from '../../service/selection.ts';
import type { PageArguments, RequestContext } from '../context.ts';
import { writtenArgument } from '../operation/written.ts';
import type { Api } from '../schema/api.ts';
import type { InputSpecs } from '../schema/generated.ts';
import { Row, type ScopedView } from '../view.ts';
import type { Input } from './filter-input.ts';
import { readFilter, readIdFilter } from './filters.ts';
import { readOrdering } from './orderings.ts';

/** A link's target, or a document in hand. */
type Node = StoredId | Document;

export interface SearchArguments {
  readonly filter?: Input | null;
  readonly sort?: readonly Input[] | null;
  readonly orderBy?: Input | null;
  readonly alphabetical?: boolean | null;
}

export interface ListArguments extends SearchArguments, PageArguments {
  readonly id?: string | null;
  readonly ids?: readonly string[] | null;
  readonly include_children?: boolean | null;
}

export const PAGE_ARGUMENTS: InputSpecs = {
  offset: { type: 'Int', description: 'How many to pass over.' },
  limit: { type: 'Int', description: 'The most to return.' },
};

export const ALPHABETICAL: InputSpecs = {
  alphabetical: { type: 'Boolean', description: 'Sorts text without regard to case and accents.' },
};

export const filterArgument = ({ names }: Api, of: ClassDefinition): InputSpecs => ({
  filter: { type: `${names.of(of)}_Filter`, description: 'What a document must satisfy.' },
});

export const searchArguments = (api: Api, of: ClassDefinition): InputSpecs => ({
  ...filterArgument(api, of),
  orderBy: {
    type: `${api.names.of(of)}_Ordering`,
    description: 'What to sort by. For several keys use `sort`, since clients may reorder these.',
  },
  sort: {
    type: `[${api.names.of(of)}_Ordering!]`,
    description: 'What to sort by, with one key in each item. The first counts most.',
  },
  ...ALPHABETICAL,
});

/** One list field. `withDescendants` is what `include_children` defaults to. */
export class List {
  readonly args: InputSpecs;
  readonly #api: Api;
  readonly #of: ClassDefinition;
  readonly #withDescendants: boolean;

  constructor(api: Api, of: ClassDefinition, withDescendants: boolean) {
    this.#api = api;
    this.#of = of;
    this.#withDescendants = withDescendants;
    this.args = {
      id: { type: 'ID', description: 'Only the document with this id.' },
      ids: { type: '[ID!]', description: 'Only the documents with these ids.' },
      include_children: {
        type: 'Boolean',
        description: `Whether instances of subclasses count. The default is ${withDescendants}.`,
      },
      ...PAGE_ARGUMENTS,
      ...searchArguments(api, of),
    };
  }

  /** From all of a view's documents, or those that also pass `only`. `ids` sets the order. */
  search(view: ScopedView, asked: Asked, only?: Filter): Promise<readonly Row[]> {
    const { ids, classes, filter, order } = this.#read(asked);
    if (ids && !only) return this.among(view, [...ids], asked);
    return asked.context.list(asked.args, async (page) => {
      const selection = { ...page, classes, filter: allOf(only, filter), order };
      return (await view.source.list(selection)).map((document) => new Row(view, document));
    });
  }

  /** From the members of a collection, which are all of this list's class. */
  async members(view: ScopedView, nodes: readonly Node[], asked: Asked): Promise<readonly Row[]> {
    const { args, context } = asked;
    const { filter, order } = this.#read(asked);
    const isWhole = conjunctsOf(filter).length === 0 && args.include_children !== false;
    if (!isWhole || order.length > 0) return this.among(view, nodes, asked);
    const { offset, limit } = context.page(args);
    const rows = await loadRows(view, nodes.slice(offset, offset + limit), context);
    if (view.hasOwnSchema) for (const row of rows) this.#api.hierarchy.classOf(row, this.#of);
    return rows;
  }

  /** From these documents, of any class. Their order settles ties. */
  async among(view: ScopedView, nodes: readonly Node[], asked: Asked): Promise<readonly Row[]> {
    const { args, context } = asked;
    const { classes, filter, order } = this.#read(asked);
    const instances = (await loadRows(view, nodes, context))
      .map(({ document }) => document)
      .filter(({ body }) => classes.some((one) => one.storedName === body['@type']));
    // `loadRows` has charged these rows already, so the rows left in the budget do not limit the page.
    const page = { ...context.page(args), limit: Math.max(0, args.limit ?? Infinity) };
    const found = await view.source.refine(instances, { ...page, filter, order });
    return found.map((document) => new Row(view, document));
  }

  /** Reads the arguments once for a field, however many parents it has, unless a plugin varies them. */
  #read(asked: Asked) {
    const { args, context, info } = asked;
    return context.once(args, this, () => {
      const first = context.once(info.fieldNodes[0], this, () => ({
        args,
        read: this.#search(asked),
      }));
      return isDeepStrictEqual(first.args, args) ? first.read : this.#search(asked);
    });
  }

  #search({ args, context, info }: Asked) {
    const byId = allOf(
      typeof args.id === 'string' ? readIdFilter([args.id], context) : undefined,
      args.ids ? readIdFilter(args.ids, context) : undefined,
    );
    const ids = conjunctsOf(byId).find((one) => one.kind === 'id')?.ids;
    const { filter, order } = readSearch(this.#api, this.#of, { args, context, info });
    const withDescendants = args.include_children ?? this.#withDescendants;
    const classes = this.#api.hierarchy.instances(this.#of, withDescendants);
    return { ids, classes, order, filter: allOf(byId, filter) };
  }
}

export interface Asked<Args = ListArguments> {
  readonly args: Args;
  readonly context: RequestContext;
  readonly info: GraphQLResolveInfo;
}

export function readSearch(
  api: Api,
  of: ClassDefinition,
  { args, context, info }: Asked<SearchArguments>,
): { filter?: Filter; order: SortKey[] } {
  if (args.sort && args.orderBy)
    throw new VarveError('BAD_INPUT', 'Give sort or orderBy, not both');
  const name = args.sort ? 'sort' : args.orderBy && 'orderBy';
  // GraphQL takes a single value for a list of one.
  const written = name ? ([writtenArgument(name, context, info)].flat() as Input[]) : [];
  const order = written.flatMap((one) => readOrdering(api, of, one));
  return {
    filter: args.filter ? readFilter(api, of, args.filter, context) : undefined,
    order: args.alphabetical ? alphabetically(order) : order,
  };
}

/** Without those that are missing. */
async function loadRows(view: ScopedView, nodes: readonly Node[], { budget }: RequestContext) {
  budget.charge('rows', nodes.length);
  const loaded = await Promise.all(
    nodes.map((node) =>
      typeof node === 'string' ? view.documents.load(node) : Promise.resolve(node),
    ),
  );
  return loaded.flatMap((document) => (document ? new Row(view, document) : []));
}
