/** `C_search` and `_search`, where a class has a text that is marked for search. */
import { searchedClassesOf } from '../../model/definitions/search-settings.ts';
import type { Fragment, Highlight, Hit, TextSearch } from '../../service/selection.ts';
import type { PageArguments, RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { defineObject, fieldsFrom, type FieldSpec, type InputSpecs } from '../schema/generated.ts';
import { Row, type ScopedView } from '../view.ts';
import type { Input } from './filter-input.ts';
import { readFilter } from './filters.ts';
import { filterArgument, PAGE_ARGUMENTS } from './lists.ts';

interface Arguments extends PageArguments {
  readonly query: string;
  readonly prefix?: boolean | null;
  readonly filter?: Input | null;
  readonly type?: string | null;
}

type Found = readonly [view: ScopedView, hit: Hit];

const QUERY_ARGUMENTS: InputSpecs = {
  query: {
    type: 'String!',
    description:
      'Words that must all match. It may have `"a phrase"`, `-without`, `a OR b` and `pre*`.',
  },
  prefix: { type: 'Boolean', description: 'Completes the last word, for a search as one types.' },
};

export function installSearch(api: Api): void {
  const { names, hierarchy, schema } = api;
  const searched = searchedClassesOf(schema);
  if (searched.size === 0) return;
  const highlight = defineHighlight(api);

  for (const definition of schema.classes.values()) {
    const classes = hierarchy.instances(definition);
    if (!classes.some(({ storedName }) => searched.has(storedName))) continue;
    const name = names.of(definition);
    const field: FieldSpec<ScopedView> = {
      type: `[${defineHit(api, `${name}_Hit`, name, highlight)}!]!`,
      description: `Searches the texts of \`${definition.name}\`. The best match comes first.`,
      args: { ...QUERY_ARGUMENTS, ...filterArgument(api, definition), ...PAGE_ARGUMENTS },
      resolve(view, args: Arguments, context) {
        const filter = args.filter ? readFilter(api, definition, args.filter, context) : undefined;
        return search(view, args, context, { classes, filter });
      },
    };
    api.read(fieldsFrom({ [names.freeRootField(`${name}_search`)]: field }));
  }

  const type = { type: 'String', description: 'Only this class and its subclasses.' };
  const field: FieldSpec<ScopedView> = {
    type: `[${defineHit(api, api.own('Hit'), 'Document', highlight)}!]!`,
    description: 'Searches the texts of all classes. The best match comes first.',
    args: { ...QUERY_ARGUMENTS, type, ...PAGE_ARGUMENTS },
    resolve(view, args: Arguments, context) {
      const classes =
        typeof args.type === 'string' ? view.source.requireSearchedKinds(args.type) : undefined;
      return search(view, args, context, { classes });
    },
  };
  api.read(fieldsFrom({ [names.addedRootField('_search')]: field }));
}

function search(
  view: ScopedView,
  args: Arguments,
  context: RequestContext,
  among: Pick<TextSearch, 'classes' | 'filter'>,
): Promise<readonly Found[]> {
  const { query, prefix } = args;
  return context.list(args, async (page) => {
    const hits = await view.source.search({ query, prefix: !!prefix, ...among, ...page });
    return hits.map((hit): Found => [view, hit]);
  });
}

function defineHit(api: Api, wish: string, documentType: string, highlight: string): string {
  return defineObject<Found>(api, api.names.addedType(wish), 'A document that a search found.', {
    score: {
      type: 'Float!',
      description:
        'How well it matches, by BM25. Compare it only with the scores of the same search.',
      resolve: ([, { score }]) => score,
    },
    highlights: {
      type: `[${highlight}!]!`,
      description: 'A passage of each text that has a match.',
      resolve: ([, hit], _, context) =>
        context.queue(async () => context.rows(await hit.highlights())),
    },
    document: {
      type: `${documentType}!`,
      description: 'The document.',
      resolve: ([view, { document }]) => new Row(view, document),
    },
  });
}

function defineHighlight(api: Api): string {
  const fragment = defineObject<Fragment>(api, api.own('Fragment'), 'A piece of a passage.', {
    text: {
      type: 'String!',
      description: 'Plain text, as it is stored.',
      resolve: (one) => one.text,
    },
    match: {
      type: 'Boolean!',
      description: 'Whether the query matches this text.',
      resolve: (one) => one.match,
    },
  });
  return defineObject<Highlight>(api, api.own('Highlight'), 'The best passage of one text.', {
    field: {
      type: 'String!',
      description: 'The field. Inside a subdocument it is a path, such as `sections.body`.',
      resolve: (one) => one.field,
    },
    fragments: {
      type: `[${fragment}!]!`,
      description: 'The passage, in pieces that match and pieces that do not.',
      resolve: (one) => one.fragments,
    },
    cutBefore: {
      type: 'Boolean!',
      description: 'Whether the text has words before the passage.',
      resolve: (one) => one.cutBefore,
    },
    cutAfter: {
      type: 'Boolean!',
      description: 'Whether the text has words after the passage.',
      resolve: (one) => one.cutAfter,
    },
  });
}
