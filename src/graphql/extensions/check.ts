/** Tries an application's `extend` before any data is opened. */
import { VarveError } from '../../common/errors.ts';
import { EMPTY_SCHEMA } from '../../model/definitions/compile.ts';
import { generateSchema } from '../schema/generate.ts';
import type { Extend, Handles } from './extension.ts';

/** Throws what would be wrong on every branch. Returns the names that it took from `types`. */
export function checkExtension(extend: Extend): string[] {
  const names = new Set<string>();
  const note = (types: object) =>
    new Proxy(types, {
      get: (_, name) => (names.add(String(name)), Reflect.get(types, name) as unknown),
    });
  generateSchema('data', EMPTY_SCHEMA, undefined, undefined, undefined, {
    database: '',
    extend: (builder, types) => extend(builder, note(types) as never),
    // No resolver runs here.
    handles: {} as Handles,
    onMisfit(message) {
      throw new VarveError('BAD_INPUT', message);
    },
  });
  return [...names];
}
