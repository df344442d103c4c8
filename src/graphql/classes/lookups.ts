/** `C`, `C_by_id` and `_count`. */
import { VarveError } from '../../common/errors.ts';
import type { Document } from '../../model/document.ts';
import { isSubclass, type ClassDefinition } from '../../model/schema.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Api } from '../schema/api.ts';
import { describe, fieldsFrom, type FieldSpec, type InputSpecs } from '../schema/generated.ts';
import { Row, type ScopedView } from '../view.ts';
import { givenEntries, type Input } from './filter-input.ts';
import { readFilter } from './filters.ts';
import { List, type ListArguments } from './lists.ts';

export const ID_ARGUMENT: InputSpecs = {
  id: { type: 'ID!', description: 'A short id, a full IRI or a node id.' },
};

export function installLookups(api: Api): void {
  for (const definition of api.schema.classes.values()) {
    const name = api.names.of(definition);
    const list = new List(api, definition, true);
    api.read(
      fieldsFrom<ScopedView>({
        [name]: {
          type: `[${name}!]!`,
          description: describe(definition, `The instances of \`${definition.name}\`.`),
          args: list.args,
          resolve: (view, args: ListArguments, context, info) =>
            list.search(view, { args, context, info }),
        },
        [`${name}_by_id`]: byId(api, definition),
      }),
    );
  }
  if (api.schema.classes.size > 0) api.read(fieldsFrom({ _count: countField(api) }));
}

export function isInstance({ schema }: Api, document: Document, definition: ClassDefinition) {
  const own = schema.classes.get(document.body['@type']);
  return own !== undefined && isSubclass(own, definition);
}

function byId(api: Api, definition: ClassDefinition): FieldSpec<ScopedView> {
  const name = api.names.of(definition);
  const version = { type: 'Int', description: 'Reads this version, at the commit that made it.' };
  return {
    type: name,
    description: `The ${name} with this id, if there is one.`,
    args: { ...ID_ARGUMENT, ...(api.graph === 'data' && { version }) },
    resolve(now, args: { id: string; version?: number | null }, context) {
      const written = context.getId(args.id);
      if (!written) return null;
      const readIn = (view: ScopedView | undefined, id: StoredId) =>
        view?.documents.with(id, (document) =>
          document && isInstance(api, document, definition) ? new Row(view, document) : null,
        );
      const wanted = args.version ?? undefined;
      if (wanted !== undefined) {
        return now.snapshot!.resolvePastId(written).then(async (id) => {
          const past = await now.snapshot!.atVersionNumber(id, wanted);
          return readIn(past && context.viewOf(past), id);
        });
      }
      // A cached document is answered synchronously.
      if (now.documents.peek(written)) return readIn(now, written);
      return now.source.resolveIds([written]).then(([id]) => readIn(now, id!));
    },
  };
}

function countField(api: Api): FieldSpec<ScopedView> {
  const classes = new Map([...api.schema.classes.values()].map((one) => [api.names.of(one), one]));
  const args: InputSpecs = {};
  for (const name of [...classes.keys()].sort()) {
    args[name] = { type: `${name}_Filter`, description: `Counts each ${name} that passes.` };
  }
  return {
    type: 'Int!',
    description: 'How many documents of one class pass a filter; `{}` counts all of them.',
    args,
    resolve({ source }, given: Input, context) {
      const [[name, input] = []] = givenEntries(given);
      if (name === undefined) {
        throw new VarveError('BAD_INPUT', '_count requires exactly one model filter argument');
      }
      const definition = classes.get(name)!;
      const filter = readFilter(api, definition, input as Input, context);

      const selection = { classes: api.hierarchy.instances(definition), filter };
      return context.queue(() => source.count(selection));
    },
  };
}
