/** The objects of a JSON file, as a stream. */
import { VarveError } from '../../common/errors.ts';
import { Reservation } from '../../common/memory.ts';
import type { Content, ObjectOptions } from '../format.ts';
import { decodeText, withoutFence } from '../text.ts';
import { textUnder } from './json-outline.ts';
import { type JsonAtLine, JsonSplitter } from './json-splitter.ts';

/** An empty file is what a failed export leaves. Only in JSON Lines does it mean "no documents". */
export async function* readJsonObjects(
  content: Content,
  options: ObjectOptions = {},
  mayBeEmpty = true,
): AsyncGenerator<JsonAtLine[]> {
  const splitter = new JsonSplitter();
  using unfinished = new Reservation();
  let isEmpty = true;
  const whole = withoutFence(decodeText(content, options));
  for await (const text of options.under ? textUnder(whole, options.under) : whole) {
    isEmpty &&= text.trim() === '';
    const values = splitter.push(text);
    if (values.length === 0) unfinished.hold(text.length);
    else unfinished.release();
    yield values;
  }
  splitter.end();
  if (isEmpty && !mayBeEmpty) throw new VarveError('BAD_INPUT', 'The JSON file is empty');
}
