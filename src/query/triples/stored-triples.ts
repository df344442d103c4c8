import { requireRoom } from '../../common/memory.ts';
import { countValues } from '../../json/value.ts';
import type { Document } from '../../model/document.ts';
import type { Schema } from '../../model/schema.ts';
import { documentTriples } from '../../model/triples/document-triples.ts';
import { lengthOf, type Triple } from '../../model/triples/triple.ts';

/** To make the triples of a value; and to sort a triple by its subject, or to print it. */
const [BYTES_PER_VALUE, BYTES_PER_TRIPLE, BYTES_PER_CHARACTER] = [600, 300, 3];

/** The triples of a document, which take many times its memory. Refuses those that would not fit. */
export function storedTriples(schema: Schema, document: Document): Triple[] {
  requireRoom(countValues(document.body) * BYTES_PER_VALUE);
  const triples = documentTriples(schema, document);
  // Their names share one text so far, but each gets a copy when it is used.
  let bytes = 0;
  for (const triple of triples) bytes += BYTES_PER_TRIPLE + BYTES_PER_CHARACTER * lengthOf(triple);
  requireRoom(bytes);
  return triples;
}
