/** How far compressed input may expand. Deflate can reach about 1,000, but only by sheer repetition. */
import { VarveError } from './errors.ts';

export const MAX_EXPANSION = 200;

export function tooCompressed(what: string, advice: string): VarveError {
  const message = `${what} unpacks to more than ${MAX_EXPANSION} times its size. ${advice}`;
  return new VarveError('LIMIT_EXCEEDED', message);
}
