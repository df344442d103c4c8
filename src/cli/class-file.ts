/** A file of classes: SDL, or definitions in JSON or RDF. */
import { text } from 'node:stream/consumers';
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import { requireFile } from '../library/files.ts';
import { decodeText, formatOf } from '../service/files.ts';
import { readStandardInput } from './files.ts';

/** The arguments by which GraphQL takes classes. */
export type ClassArguments = { sdl: string; classes?: never } | { classes: Json[]; sdl?: never };

const SDL_FILE = /\.(graphqls?|gqls?|sdl)$/i;
const JSON_START = /^\s*[[{]/;

/** `-` is standard input. The faults that `work` finds in the classes get the name of the file. */
export async function withClassFile<T>(
  path: string,
  work: (given: ClassArguments) => Promise<T>,
): Promise<T> {
  const name = path === '-' ? 'Standard input' : path;
  const given = await readClassFile(path);
  // A file that is being saved, or whose making failed, must not remove every class.
  if ((given.sdl?.trim() ?? given.classes!).length === 0)
    throw new VarveError('BAD_INPUT', `${name} is empty. To have no classes, give a context alone`);
  try {
    return await work(given);
  } catch (error) {
    if (!(error instanceof SchemaViolationError)) throw error;
    throw new SchemaViolationError(
      error.violations.map((one) =>
        one.location ? { ...one, message: `${name}:${one.message}` } : one,
      ),
    );
  }
}

async function readClassFile(path: string): Promise<ClassArguments> {
  if (path === '-') {
    const input = await readStandardInput();
    if (!JSON_START.test(input)) return { sdl: input };
    return { classes: await (await formatOf(path, 'json')).readDefinitions([input]) };
  }
  const { content } = await requireFile(path);
  if (SDL_FILE.test(path)) {
    const sdl = await text(decodeText(content())).catch((error: unknown) => {
      // The decoder's advice ends in an option that only imports have.
      throw error instanceof VarveError
        ? new VarveError(error.code, `${path}: ${error.message.replace(/, or give .*/, '')}`)
        : error;
    });
    return { sdl };
  }
  return { classes: await (await formatOf(path, undefined)).readDefinitions(content()) };
}
