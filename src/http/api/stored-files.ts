/** The routes through which files go in and out. Unlike the rest of this API, they work under rules. */
import { endpoint } from './endpoint.ts';
import { bodyChunks, encodingOf, mediaTypeOf } from './body.ts';
import { VarveError } from '../../common/errors.ts';
import { FileReply } from './file-reply.ts';
import { integer, required, text, verbatim } from './parameters.ts';
import { openDatabase } from './remotes.ts';

const PATH = '/api/files/:organization/:name';

export const STORED_FILES = [
  endpoint({
    method: 'POST',
    path: PATH,
    operation: 'Upload',
    summary: 'Upload a file, for a field of sys:File',
    input: { name: required(verbatim("The file's name.")) },
    content: { description: "The file's bytes, under its own media type.", mediaTypes: ['*/*'] },
    answer: 'The `id` to write into the field.',
    worksUnderRules: true,
    async handle(call) {
      const { request, session, input } = call;
      const { files } = await openDatabase(call);
      if (files.isRuled) session.admitUnderRules();
      const mediaType = mediaTypeOf(request);
      if (mediaType === 'multipart/form-data')
        throw new VarveError('BAD_INPUT', "Send the file's bytes as the body, and not in a form");
      // `curl --data-binary` claims this type for any file.
      const isTyped = mediaType && mediaType !== 'application/x-www-form-urlencoded';
      const isPlain = encodingOf(request) === 'identity';
      const { id } = await files.upload({
        name: input.name,
        type: isTyped ? request.headers['content-type'] : undefined,
        size: isPlain ? Number(request.headers['content-length'] ?? 0) : undefined,
        bytes: bodyChunks(request, Infinity),
      });
      return { id };
    },
  }),
  endpoint({
    method: 'GET',
    path: `${PATH}/:id`,
    operation: 'Download',
    summary: 'Read a file, by a signed URL or with the rights of the caller',
    input: {
      expires: integer('When a signed URL ends, in seconds since 1970.'),
      signature: text('Of a signed URL.'),
    },
    answer: {
      200: "The file's bytes.",
      206: 'The bytes that `Range` asks for.',
      304: 'The file has the tag in `If-None-Match`.',
    },
    worksUnderRules: true,
    async handle(call) {
      const { expires = 0, signature } = call.input;
      const [{ files }, id] = [await openDatabase(call), call.parameters.id!];
      if (signature !== undefined)
        return new FileReply(await files.openSigned(id, { expires, signature }), expires);
      if (files.isRuled) call.session.admitUnderRules();
      return new FileReply(await files.open(id));
    },
  }),
];
