/** The header that says which state was read or made, and which one a request is meant for. */
import type { IncomingMessage } from 'node:http';
import { DetailedError } from '../../common/detailed-error.ts';
import { show } from '../../model/report.ts';

export const DATA_VERSION = 'TerminusDB-Data-Version';

export function requestedVersion({ headers }: IncomingMessage): string | undefined {
  const dataVersion = headers[DATA_VERSION.toLowerCase()] as string | undefined;
  if (dataVersion === undefined || /^[^:]{4,}:[^:]{4,}$/.test(dataVersion)) return dataVersion;
  const message = `${show(dataVersion)} is not a data version, such as branch:<commit id>`;
  throw new DetailedError('BAD_INPUT', message, { reason: 'bad_data_version', dataVersion });
}
