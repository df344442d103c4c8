/** `_meta`: a database's own repository, and its remotes. */
import type { JsonObject } from '../../json/value.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Source } from '../../query/source.ts';
import type { Hash } from '../../store/hash.ts';
import { trackedLayer } from '../../sync/land.ts';
import { getLocation } from '../../sync/location.ts';
import { Remotes, type Remote } from '../../sync/remotes.ts';
import type { Repository } from '../../versioning/repository.ts';
import { LOCAL_REPOSITORY } from '../resource-path.ts';
import { META_SCHEMA } from './definitions.ts';
import { layerInput, layerLink, listSource, readDocuments } from './documents.ts';

export async function metaGraph(repository: Repository): Promise<Source> {
  const head = await repository.refs.headLayer();
  const inputs: JsonObject[] = [
    { '@type': 'Local', name: LOCAL_REPOSITORY, head: layerLink(head) },
  ];
  const layers = new Set([head]);
  for (const remote of await new Remotes(repository).list()) {
    const layer = await trackedLayer(repository.refs, remote.name);
    inputs.push(remoteInput(remote, layer));
    if (layer) layers.add(layer);
  }
  const documents = readDocuments(META_SCHEMA, [...inputs, ...Array.from(layers, layerInput)]);
  return listSource(META_SCHEMA, documents);
}

export const remoteId = (remote: Remote): StoredId =>
  readDocuments(META_SCHEMA, [remoteInput(remote, undefined)])[0]!.id;

function remoteInput({ name, location }: Remote, head: Hash | undefined): JsonObject {
  const parsed = getLocation(location);
  const where: JsonObject =
    !parsed || parsed.server
      ? { remote_url: location }
      : {
          remote_path: {
            '@type': 'RemotePath',
            organization: parsed.organization,
            database: parsed.name,
          },
        };
  return { '@type': 'Remote', name, head: head ? layerLink(head) : null, ...where };
}
