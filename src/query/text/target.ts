/** The text index of one class at one instance layer, and the edits that bring it there. */
import { isDeepStrictEqual } from 'node:util';
import type { SearchedFields } from '../../model/definitions/search-settings.ts';
import type { Body } from '../../model/document.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import { decodeText, encodeText } from '../../store/bytes.ts';
import { Spool } from '../../store/spool.ts';
import { REMOVED, type Edit } from '../../tree/edit.ts';
import type { Tree } from '../../tree/tree.ts';
import type { IndexTarget } from '../indexes/derived-index.ts';
import { targetAt } from '../indexes/layer-target.ts';
import { typePrefilter, type InstanceLayer } from '../layer.ts';
import { BlockUpdate } from './block-update.ts';
import {
  blockOf,
  documentKey,
  getNumbers,
  HEADER,
  idKey,
  printHeader,
  printNumber,
  readHeader,
  readNumber,
  TEXT_FORMAT,
} from './entries.ts';
import { loadStemmers } from './stems.ts';
import { textsOf, type Text } from './texts.ts';

/** A document may have megabytes, so only this many are held at once. */
const DOCUMENTS_PER_READ = 32;

const names = new WeakMap<SearchedFields, string>();

export function textTarget(
  type: StoredName,
  searched: SearchedFields,
  layer: InstanceLayer,
): IndexTarget {
  const name = names.getOrInsertComputed(searched, nameOf);
  return targetAt(layer, name, (from, index) => editsBetween(from, layer, index, type, searched));
}

/** It has all that the entries depend on. Words depend on ICU's dictionaries; weights apply on reading. */
function nameOf(searched: SearchedFields): string {
  const classes = Array.from(searched, ([type, fields]) => [
    type,
    fields.map(({ field, setting }) => [field.key, setting?.language]),
  ]);
  return JSON.stringify([TEXT_FORMAT, 'text', process.versions.icu, classes]);
}

/** The changed documents are numbered first, and then taken by number, so that each block is rewritten once. */
async function* editsBetween(
  from: InstanceLayer,
  to: InstanceLayer,
  index: Tree,
  type: StoredName,
  searched: SearchedFields,
): AsyncGenerator<Edit[]> {
  await loadStemmers();
  const header = await readHeader(index);
  const textsIn = (body: Body | undefined): Text[] =>
    body?.['@type'] === type ? textsOf(searched, body) : [];
  const changed = new Spool();
  try {
    for await (const changes of from.changesTo(to, typePrefilter([type]))) {
      const edited = changes
        .map(({ id, before, after }) => ({ id, before: textsIn(before), after: textsIn(after) }))
        .filter(({ before, after }) => !isDeepStrictEqual(before, after));
      const numbers = await getNumbers(
        index,
        edited.map(({ id }) => id),
      );
      yield edited.flatMap(({ id, after }, at): Edit[] => {
        const number = numbers[at] ?? header.nextNumber++;
        changed.set(printNumber(number), encodeText(id));
        return [
          [documentKey(id), after.length > 0 ? printNumber(number) : REMOVED],
          [idKey(number), after.length > 0 ? encodeText(id) : REMOVED],
        ];
      });
      await changed.settle();
    }

    let update: BlockUpdate | undefined;
    for await (const batch of changed.sorted()) {
      while (batch.length > 0) {
        const part = batch.splice(0, DOCUMENTS_PER_READ);
        const ids = part.map(([, id]) => decodeText(id) as StoredId);
        const [before, after] = [await from.getMany(ids), await to.getMany(ids)];
        for (const [at, [key]] of part.entries()) {
          const number = readNumber(key);
          if (update?.block !== blockOf(number)) {
            if (update) yield* update.edits(index);
            update = new BlockUpdate(blockOf(number), header);
          }
          await update.replace(number, textsIn(before[at]), textsIn(after[at]));
        }
      }
    }
    if (update) yield* update.edits(index);
    yield [[HEADER, printHeader(header)]];
  } finally {
    changed.clear();
  }
}
