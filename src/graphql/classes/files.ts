/** The type of the fields that hold files. Its parent is a file's id, from a field that the user can read. */
import type { FileId } from '../../model/files.ts';
import type { FileInfo } from '../../service/values.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { defineObject, type FieldSpec } from '../schema/generated.ts';

const part = (key: keyof FileInfo, type: string, description: string): FieldSpec<FileId> => ({
  type,
  description,
  async resolve(id, _, context) {
    const file = await context.once(part, id, () => context.view.snapshot!.describeFile(id));
    return key === 'size' && context.run.caller.isLean ? context.bigNumber(file.size) : file[key];
  },
});

async function urlOf(id: FileId, _: never, { run, endpoint }: RequestContext): Promise<string> {
  return (run.caller.baseUrl?.() ?? '') + (await endpoint.database!.files.signedPath(id));
}

export function fileType(api: Api): string {
  const type = api.names.addedType('File');
  return api.once(fileType, () =>
    defineObject<FileId>(api, type, 'A stored file.', {
      id: {
        type: 'ID!',
        description:
          'It follows from the name, the type and the bytes, and is the input of such a field.',
        resolve: (id) => id,
      },
      name: part('name', 'String!', 'The name that it was uploaded under.'),
      type: part('type', 'String!', 'Its media type, such as `image/png`.'),
      size: part('size', `${api.names.long ?? 'Int'}!`, 'In bytes.'),
      url: {
        type: 'String!',
        description: 'Gives its bytes to whoever has this URL, until that expires.',
        resolve: urlOf,
      },
    }),
  );
}
