/**
 * Most links with an unescaped key are escaped as they are read. `Part/AC/DC` cannot be, since a
 * document may have exactly that id, and so it is settled here once all documents are written.
 */
import { Conversion } from '../../model/conversion.ts';
import { sameKey } from '../../model/ids.ts';
import { linkTargets } from '../../model/links.ts';
import { mapLinks } from '../../model/map-nodes.ts';
import { Report } from '../../model/report.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import { chooseIds } from '../../query/resolve-ids.ts';
import type { Draft } from './draft.ts';

/** Points the draft's broken links at the documents that they mean. Returns whether there were any. */
export async function escapeBrokenLinks(draft: Draft): Promise<boolean> {
  draft.observer?.onAnything?.();
  const { schema, layer } = await draft.source();
  const before = draft.base.source.layer;
  // A link to a document that this draft deletes must not move on to another.
  async function exist(ids: readonly StoredId[]) {
    const [now, earlier] = [await layer.getMany(ids), await before.getMany(ids)];
    return ids.map((_, at) => now[at] ?? earlier[at]);
  }
  let hasEscaped = false;
  for await (const changes of before.changesTo(layer)) {
    for (const { id, after } of changes) {
      if (!after) continue;
      const links = linkTargets(after);
      const meant = await chooseIds(schema, links, exist);
      if (links.every((link, at) => link === meant[at])) continue;
      const targets = new Map(links.map((link, at) => [link, meant[at]]));
      const report = new Report();
      // The members of a Set are sorted again.
      const body = new Conversion(schema, schema, report).body(
        mapLinks(schema, after, (link) => targets.get(link)),
      );
      if (report.problems.length > 0 || !sameKey(schema, after, body)) continue;
      draft.put(id, body);
      hasEscaped = true;
    }
    await pace();
  }
  return hasEscaped;
}
