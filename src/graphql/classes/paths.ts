/** `_path` and `_path_to_X`: the documents at the end of a pattern of links. */
import type { PageArguments } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { defineObject, type FieldSpecs } from '../schema/generated.ts';
import { Row } from '../view.ts';
import { List, PAGE_ARGUMENTS, type ListArguments } from './lists.ts';

/** Past this many classes `_path_to_X` is left out of the SDL, which it would square. */
export const MAX_CLASSES_WITH_LISTED_PATHS = 30;

const HOLDER = 'VarvePaths';

const PATH = {
  type: 'String!',
  description: 'Properties to follow, such as `author,<author` or `(parent|guardian)+`.',
};

export function pathFields(): FieldSpecs<Row> {
  type Args = PageArguments & { path: string; type?: string | null };
  return {
    _path: {
      type: '[Document!]!',
      description: 'The documents that a path leads to from here, each once.',
      args: {
        path: PATH,
        type: { type: 'String', description: 'Only instances of this class or its subclasses.' },
        ...PAGE_ARGUMENTS,
      },
      resolve: ({ view, document }, args: Args, context) =>
        context.list(args, async ({ offset, limit }) => {
          const types =
            typeof args.type === 'string' &&
            view.source.requireKinds(args.type).map(({ storedName }) => storedName);
          const found = await view.source.followPath(document, args.path);
          const wanted = types ? found.filter(({ body }) => types.includes(body['@type'])) : found;
          return wanted.slice(offset, offset + limit).map((one) => new Row(view, one));
        }),
    },
  };
}

export function installPaths(api: Api): void {
  const { names, hierarchy } = api;
  const classes = [...api.schema.classes.values()];
  if (classes.length === 0 || api.lean) return;
  const fields: FieldSpecs<Row> = {};
  for (const target of classes) {
    const list = new List(api, target, false);
    fields[names.pathTo(target)] = {
      type: `[${names.of(target)}!]!`,
      description: `Each ${names.of(target)} that a path leads to from here.`,
      args: { ...list.args, path: PATH },
      resolve: ({ view, document }, args: ListArguments & { path: string }, context, info) =>
        context.queue(async () => {
          const found = await view.source.followPath(document, args.path);
          return list.among(view, found, { args, context, info });
        }),
    };
  }

  // Every class has the same fields, so they are built once and shared.
  defineObject(api, HOLDER, 'Holds the fields until they are shared out.', fields);
  api.shared.push({
    from: HOLDER,
    to: new Set(classes.flatMap((one) => hierarchy.typesOf(one)).map(({ name }) => name)),
    isUnlisted: classes.length > MAX_CLASSES_WITH_LISTED_PATHS,
  });
}
