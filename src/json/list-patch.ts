import { Conflict, type ElementPatcher, listOrConflict, mismatch } from './conflict.ts';
import type { ListOperation } from './patch-form.ts';
import type { Json } from './value.ts';

/** Follows a chain of list operations. Conflicts are placed at their positions in `list`. */
export function patchList(
  list: readonly Json[],
  chain: ListOperation,
  patcher: ElementPatcher,
): Json | Conflict {
  const pieces: (readonly Json[])[] = [];
  let conflicts: (Json | Conflict)[] | undefined;
  let done = 0;
  for (let link = chain; link['@op'] !== 'KeepList'; link = link['@rest']) {
    const end = done + lengthOf(link);
    const taken = list.slice(done, end);
    if (link['@op'] === 'SwapList') {
      if (!patcher.matches(taken, link['@before'])) {
        return mismatch([...list.slice(0, done), ...link['@before'], ...list.slice(end)], list);
      }
      pieces.push(link['@after']);
    } else if (end > list.length) {
      return mismatch(chain, list);
    } else if (link['@op'] === 'CopyList') {
      pieces.push(taken);
    } else {
      const patches = link['@patch'];
      for (const [at, element] of taken.entries()) {
        const patched = patcher.patchElement(element, patches[at]!);
        if (patched instanceof Conflict) (conflicts ??= [...list])[done + at] = patched;
        else taken[at] = patched;
      }
      pieces.push(taken);
    }
    done = end;
  }
  return conflicts ? listOrConflict(conflicts) : [...pieces, list.slice(done)].flat();
}

function lengthOf(link: Exclude<ListOperation, { '@op': 'KeepList' }>): number {
  if (link['@op'] === 'CopyList') return link['@to'];
  return link['@op'] === 'SwapList' ? link['@before'].length : link['@patch'].length;
}
