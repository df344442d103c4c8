/** Relay connections. A cursor holds a row's sort values and id, so pages never skip or repeat. */
import { VarveError } from '../../common/errors.ts';
import type { ClassDefinition } from '../../model/schema.ts';
import {
  allOf,
  Cursors,
  type Filter,
  type PageSelection,
  type Row as Found,
} from '../../service/selection.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { defineObject, fieldsFrom, type FieldSpec, type InputSpecs } from '../schema/generated.ts';
import { Row, type ScopedView } from '../view.ts';
import { readSearch, searchArguments, type SearchArguments } from './lists.ts';

interface Bounds {
  readonly first?: number | null;
  readonly after?: string | null;
  readonly last?: number | null;
  readonly before?: string | null;
}

const BOUNDS: InputSpecs = {
  first: { type: 'Int', description: 'The most to return, from the start.' },
  after: { type: 'String', description: 'Only what comes after this cursor.' },
  last: { type: 'Int', description: 'The most to return, from the end.' },
  before: { type: 'String', description: 'Only what comes before this cursor.' },
};

/** Reads only what its fields ask for. */
class Connection {
  readonly view: ScopedView;
  readonly cursors: Cursors;
  readonly #selection: PageSelection;
  readonly #bounds: Bounds;
  readonly #context: RequestContext;
  #page: Promise<{ rows: Found[]; cutStart: boolean; cutEnd: boolean }> | undefined;

  constructor(view: ScopedView, selection: PageSelection, bounds: Bounds, context: RequestContext) {
    if ((bounds.first ?? 0) < 0 || (bounds.last ?? 0) < 0) {
      throw new VarveError('BAD_INPUT', 'first and last cannot be negative');
    }
    this.view = view;
    this.cursors = new Cursors(selection.order ?? []);
    const [after, before] = [bounds.after, bounds.before].map((cursor) =>
      cursor ? this.cursors.read(cursor) : undefined,
    );
    this.#selection = { ...selection, after, before };
    this.#bounds = bounds;
    this.#context = context;
  }

  async rows(): Promise<Found[]> {
    return (await this.#readOnce()).rows;
  }

  async cursorAt(index: 0 | -1): Promise<string | undefined> {
    const row = (await this.rows()).at(index);
    return row && this.cursors.print(row.position);
  }

  async hasMore(side: 'before' | 'after'): Promise<boolean> {
    const { cutStart, cutEnd } = await this.#readOnce();
    if (side === 'before' ? cutStart : cutEnd) return true;
    const bound = this.#selection[side === 'before' ? 'after' : 'before'];
    if (bound === undefined) return false;
    // There is more if the very first row, or the very last, lies outside the cursor.
    const whole = { after: undefined, before: undefined, backward: side === 'after', limit: 1 };
    const [end] = await this.view.source.listRows({ ...this.#selection, ...whole });
    return !!end && (side === 'before' ? end.position <= bound : end.position >= bound);
  }

  count(): Promise<number> {
    return this.#context.queue(() => this.view.source.count(this.#selection));
  }

  #readOnce() {
    return (this.#page ??= this.#context.queue(() => this.#read()));
  }

  async #read() {
    const [first, last] = [this.#bounds.first ?? undefined, this.#bounds.last ?? Infinity];
    const backward = first === undefined && last !== Infinity;
    const { limit } = this.#context.page({ limit: backward ? last : first });
    const selection = { ...this.#selection, backward, limit: limit + 1 };
    const found = await this.view.source.listRows(selection);
    const [rows, isCut] = [found.slice(0, limit), found.length > limit];
    this.#context.budget.charge('rows', rows.length);
    if (backward) return { rows: rows.reverse(), cutStart: isCut, cutEnd: false };
    const start = Math.max(0, rows.length - last);
    return { rows: rows.slice(start), cutStart: start > 0, cutEnd: isCut };
  }
}

export function installConnections(api: Api): void {
  if (api.schema.classes.size > 0) definePageInfo(api);
  for (const definition of api.schema.classes.values()) {
    const name = api.names.of(definition);
    defineConnection(api, name);
    const description = `A page of the instances of \`${definition.name}\`, by cursor.`;
    const field = connectionField<ScopedView>(api, definition, description, (view) => [view]);
    api.read(fieldsFrom({ [`${name}_connection`]: field }));
  }
}

/** `scopeOf` gives the view to search, and perhaps a condition that each document must also meet. */
export function connectionField<Parent>(
  api: Api,
  of: ClassDefinition,
  description: string,
  scopeOf: (parent: Parent) => [view: ScopedView, only?: Filter],
): FieldSpec<Parent> {
  const classes = api.hierarchy.instances(of);
  return {
    type: `${api.names.of(of)}_Connection!`,
    description,
    args: { ...BOUNDS, ...searchArguments(api, of) },
    resolve(parent, args: Bounds & SearchArguments, context, info) {
      const [view, only] = scopeOf(parent);
      const { filter, order } = context.once(args, classes, () =>
        readSearch(api, of, { args, context, info }),
      );
      const selection = { classes, order, filter: only ? allOf(only, filter) : filter };
      return new Connection(view, selection, args, context);
    },
  };
}

function definePageInfo(api: Api): void {
  defineObject<Connection>(api, 'PageInfo', 'Where a page lies in its list.', {
    hasNextPage: {
      type: 'Boolean!',
      description: 'Whether rows follow this page.',
      resolve: (connection) => connection.hasMore('after'),
    },
    hasPreviousPage: {
      type: 'Boolean!',
      description: 'Whether rows come before this page.',
      resolve: (connection) => connection.hasMore('before'),
    },
    startCursor: {
      type: 'String',
      description: 'The cursor of its first row.',
      resolve: (connection) => connection.cursorAt(0),
    },
    endCursor: {
      type: 'String',
      description: 'The cursor of its last row.',
      resolve: (connection) => connection.cursorAt(-1),
    },
  });
}

function defineConnection(api: Api, name: string): void {
  defineObject<[Connection, Found]>(api, `${name}_Edge`, `A ${name} and its place in a list.`, {
    cursor: {
      type: 'String!',
      description: 'For `after` and `before`, under the same ordering.',
      resolve: ([{ cursors }, { position }]) => cursors.print(position),
    },
    node: {
      type: `${name}!`,
      description: 'The document.',
      resolve: ([{ view }, { document }]) => new Row(view, document),
    },
  });
  defineObject<Connection>(api, `${name}_Connection`, `One page of a list of ${name}.`, {
    edges: {
      type: `[${name}_Edge!]!`,
      description: 'The documents, each with its cursor.',
      resolve: async (connection) => (await connection.rows()).map((row) => [connection, row]),
    },
    nodes: {
      type: `[${name}!]!`,
      description: 'The documents.',
      resolve: async (connection) =>
        (await connection.rows()).map(({ document }) => new Row(connection.view, document)),
    },
    pageInfo: {
      type: 'PageInfo!',
      description: 'Where this page lies in the list.',
      resolve: (connection) => connection,
    },
    totalCount: {
      type: 'Int!',
      description: 'How many documents pass the filter, on all pages.',
      resolve: (connection) => connection.count(),
    },
  });
}
