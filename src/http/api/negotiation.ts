/** Which format a request has, and which it wants. */
import type { IncomingMessage } from 'node:http';
import { parseAccept } from '../../common/accept.ts';
import { withDetail } from '../../common/detailed-error.ts';
import { getFormatOfMediaType, requireFormat, type Format } from '../../service/file-formats.ts';
import { mediaTypeOf, requireJsonType } from './body.ts';

export const JSON_FORMAT = requireFormat('json');

export function formatNamed(name: string): Format {
  try {
    return requireFormat(name);
  } catch (error) {
    throw withDetail(error, 'BAD_INPUT', { reason: 'unsupported_format' });
  }
}

/** The known format that `Accept` prefers; JSON if it names none. */
export function acceptedFormat({ headers }: IncomingMessage): Format {
  const formats = parseAccept(headers.accept).map(({ type }) =>
    type === '*/*' ? JSON_FORMAT : getFormatOfMediaType(type),
  );
  return formats.find((format) => format !== undefined) ?? JSON_FORMAT;
}

/** By `name`, or else by `Content-Type`. */
export function sentFormat(request: IncomingMessage, name: string | undefined): Format {
  const format =
    name === undefined ? getFormatOfMediaType(mediaTypeOf(request) ?? '') : formatNamed(name);
  if (format && format !== JSON_FORMAT) return format;
  requireJsonType(request);
  return JSON_FORMAT;
}

export const contentTypeOf = ({ mediaTypes, isBinary }: Format) =>
  isBinary ? mediaTypes[0]! : `${mediaTypes[0]!}; charset=utf-8`;
