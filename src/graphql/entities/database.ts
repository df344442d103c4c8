import type { EnumRef, ObjectRef } from '@pothos/core';
import type { StoredId } from '../../model/stored-iri.ts';
import { DEFAULT_ORGANIZATION } from '../../service/resource-path.ts';
import { databaseId } from '../../service/system-graphs/system.ts';
import { RequestContext } from '../context.ts';
import { openEndpoint } from '../endpoint.ts';
import type { Api } from '../schema/api.ts';
import type { Types } from '../schema/builder.ts';
import { Row } from '../view.ts';
import { given } from './arguments.ts';
import { getClassSource } from './definitions.ts';

/** The type of a system graph's class, for a field that returns its rows. */
export const classType = ({ builder }: Api, name: string) =>
  builder.configStore.getOutputTypeRef(name) as ObjectRef<Types, Row>;

export const actionType = ({ builder }: Api) =>
  builder.configStore.getOutputTypeRef('Action') as EnumRef<Types, string>;

/** A document of the endpoint's system graph, as it is after a mutation. */
export async function readAgain({ run, session, endpoint }: RequestContext, id: StoredId) {
  const { view } = new RequestContext(run, await openEndpoint(session, endpoint.path));
  return new Row(view, (await view.documents.load(id))!);
}

export function installDatabases(api: Api): void {
  api.mutation((t) => {
    const nameArguments = () => ({
      organization: t.arg.string({
        defaultValue: DEFAULT_ORGANIZATION,
        description: 'The organization that owns it.',
      }),
      name: t.arg.string({ required: true, description: 'Unique in its organization.' }),
    });
    const settings = () => ({
      label: t.arg.string({ description: 'A title for people; at first its name.' }),
      comment: t.arg.string({ description: 'What it is for.' }),
      public: t.arg.boolean({
        description: 'Whether everybody may read it, even without signing in.',
      }),
    });
    return {
      _createDatabase: t.field({
        type: classType(api, 'UserDatabase'),
        description: 'Creates a database with the branch `main`.',
        args: {
          ...nameArguments(),
          ...settings(),
          classes: t.arg({
            type: ['JSONValue'],
            description: 'Definitions, and a context if wanted. They become its first commit.',
          }),
          sdl: t.arg.string({ description: 'The classes in GraphQL SDL, in place of `classes`.' }),
          message: t.arg.string({ description: 'The message of that first commit.' }),
        },
        async resolve(_, args, context) {
          const organization = args.organization ?? DEFAULT_ORGANIZATION;
          const { record } = await context.session.createDatabase({
            ...given(args),
            organization,
            classes: getClassSource(args),
          });
          return readAgain(context, databaseId(record));
        },
      }),
      _updateDatabase: t.field({
        type: classType(api, 'UserDatabase'),
        description: 'Changes the settings that are given. Needs `manage_capabilities` on it.',
        args: { ...nameArguments(), ...settings() },
        async resolve(_, args, context) {
          const { organization = DEFAULT_ORGANIZATION, name, ...changes } = given(args);
          return readAgain(
            context,
            databaseId(await context.session.updateDatabase({ organization, name }, changes)),
          );
        },
      }),
      _deleteDatabase: t.boolean({
        description: 'Deletes a database and all of its history, for good.',
        args: nameArguments(),
        async resolve(_, { organization, name }, { session }) {
          await session.deleteDatabase({
            organization: organization ?? DEFAULT_ORGANIZATION,
            name,
          });
          return true;
        },
      }),
    };
  });
}
