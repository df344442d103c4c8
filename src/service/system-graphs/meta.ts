import type { Source } from '../../query/source.ts';
import type { Hash } from '../../store/hash.ts';
import { LOCAL_REPOSITORY } from '../resource-path.ts';
import { META_SCHEMA } from './definitions.ts';
import { layerInput, layerLink, listSource, readDocuments } from './documents.ts';

export function metaGraph(head: Hash): Source {
  const local = { '@type': 'Local', name: LOCAL_REPOSITORY, head: layerLink(head) };
  return listSource(META_SCHEMA, readDocuments(META_SCHEMA, [local, layerInput(head)]));
}
