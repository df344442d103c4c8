/** One generator makes the schema of every endpoint, from its classes and Varve's own fields. */
import type { GraphQLSchema } from 'graphql';
import { EMPTY_SCHEMA } from '../../model/definitions/compile.ts';
import type { Schema } from '../../model/schema.ts';
import type { Shape } from '../../service/values.ts';
import { installAggregates } from '../classes/aggregates.ts';
import { installConnections } from '../classes/connections.ts';
import { installEvents } from '../classes/events.ts';
import { installFilters } from '../classes/filters.ts';
import { installLookups } from '../classes/lookups.ts';
import { installMutations } from '../classes/mutations.ts';
import { installObjects } from '../classes/objects.ts';
import { installOrderings } from '../classes/orderings.ts';
import { installPaths } from '../classes/paths.ts';
import { installRestrictions } from '../classes/restrictions.ts';
import { installSearch } from '../classes/search.ts';
import { installSystemEvents } from '../classes/system-events.ts';
import { installVersions } from '../classes/versions.ts';
import type { GraphKind } from '../endpoint.ts';
import { installAccess } from '../entities/access.ts';
import { installBranches } from '../entities/branch.ts';
import { installChanges } from '../entities/change.ts';
import { installCollection } from '../entities/collection.ts';
import { installCommitDetails } from '../entities/commit-details.ts';
import { installCommits } from '../entities/commit.ts';
import { installDatabases } from '../entities/database.ts';
import { installDefinitions } from '../entities/definitions.ts';
import { installDocumentMerge } from '../entities/document-merge.ts';
import { installDocumentWrites } from '../entities/document-writes.ts';
import { installDocuments } from '../entities/document.ts';
import { installErasure } from '../entities/erasure.ts';
import { installFrames } from '../entities/frame.ts';
import { installHistory } from '../entities/history.ts';
import { installMerge } from '../entities/merge.ts';
import { installNode } from '../entities/node.ts';
import { installProposals } from '../entities/proposal.ts';
import { installReflog } from '../entities/reflog.ts';
import { installClone, installRemotes } from '../entities/remote.ts';
import { installReview } from '../entities/review.ts';
import { installRewriting } from '../entities/rewriting.ts';
import { installRules } from '../entities/rules.ts';
import { installSnapshots } from '../entities/snapshot.ts';
import { installTags } from '../entities/tag.ts';
import { installViewer } from '../entities/viewer.ts';
import { installWebhooks } from '../entities/webhook.ts';
import { installWoql } from '../entities/woql.ts';
import type { Extension } from '../extensions/extension.ts';
import { addFederation } from '../extensions/federation.ts';
import { extendSchema } from '../extensions/merge.ts';
import { printSubgraph } from '../extensions/subgraph-sdl.ts';
import { markWrite } from '../operation/mutate.ts';
import { Api } from './api.ts';
import { assembleSchema, type FieldAdapter } from './assemble.ts';

const EVERYWHERE: GraphKind[] = ['data', 'commits', 'meta', 'system'];
const DATA: GraphKind[] = ['data'];
const VERSIONED: GraphKind[] = ['data', 'commits'];

const INSTALLERS: readonly [install: (api: Api) => void, graphs: GraphKind[]][] = [
  [installObjects, EVERYWHERE],
  [installFilters, EVERYWHERE],
  [installOrderings, EVERYWHERE],
  [installLookups, EVERYWHERE],
  [installConnections, EVERYWHERE],
  [installAggregates, EVERYWHERE],
  [installPaths, EVERYWHERE],
  [installRestrictions, DATA],
  [installSearch, DATA],
  [installVersions, DATA],
  [installMutations, DATA],
  [installEvents, DATA],
  [installSystemEvents, ['system']],
  [installNode, EVERYWHERE],
  [installDocuments, EVERYWHERE],
  [installDocumentWrites, DATA],
  [installDefinitions, DATA],
  [installFrames, DATA],
  [installCommitDetails, DATA],
  [installSnapshots, DATA],
  [installHistory, VERSIONED],
  [installCommits, VERSIONED],
  [installBranches, VERSIONED],
  [installChanges, VERSIONED],
  [installMerge, VERSIONED],
  [installDocumentMerge, DATA],
  [installRewriting, VERSIONED],
  [installTags, VERSIONED],
  [installReflog, VERSIONED],
  [installProposals, VERSIONED],
  [installReview, VERSIONED],
  [installRules, DATA],
  [installWebhooks, ['data', 'meta']],
  [installErasure, VERSIONED],
  [installWoql, ['data', 'commits', 'meta']],
  [installViewer, ['system']],
  [installDatabases, ['system']],
  [installClone, ['system']],
  [installRemotes, ['meta']],
  [installCollection, ['meta']],
  [installAccess, ['system']],
];

export interface Generated {
  readonly schema: GraphQLSchema;
  /** The schema layer that its classes came from. A system graph has none. */
  readonly layer: string | undefined;
  /** Whether a field or class has the name of something that every JavaScript object inherits. */
  readonly shadowsPrototype: boolean;
  /** Whether it has resolvers of the application's own. */
  readonly isExtended: boolean;
  readonly isSubgraph: boolean;
}

let reservedRootFields: ReadonlySet<string> | undefined;

export function generateSchema(
  graph: GraphKind,
  classes: Schema,
  layer?: string,
  adapt: FieldAdapter = (field) => field,
  shape?: Shape,
  extension?: Extension,
  isLean?: boolean,
): Generated {
  const reserved = (reservedRootFields ??= findReservedRootFields());
  const make = (lean: boolean | undefined) => {
    const api = new Api(graph, classes, reserved, shape, lean);
    const built = build(api, adapt);
    return [extension?.extend ? extendSchema(built, api, adapt, extension) : built, api] as const;
  };
  const [schema, api] = make(isLean);
  const isSubgraph = !!extension?.federation;
  api.release();
  return {
    schema: isSubgraph
      ? addFederation(schema, api, adapt, () => printSubgraph(...make(true)))
      : schema,
    layer,
    shadowsPrototype: api.names.shadowsPrototype,
    isExtended: !!extension?.extend,
    isSubgraph,
  };
}

function build(api: Api, adapt: FieldAdapter = (field) => field): GraphQLSchema {
  for (const [install, graphs] of INSTALLERS) if (graphs.includes(api.graph)) install(api);
  return assembleSchema(api, (field) => adapt(markWrite(field)));
}

/** The root fields of a database without classes, but for those that give way to a class. */
function findReservedRootFields(): Set<string> {
  const api = new Api('data', EMPTY_SCHEMA, new Set());
  const schema = build(api);
  const roots = [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()];
  const all = new Set(roots.flatMap((root) => Object.keys(root!.getFields())));
  return all.difference(api.names.ownRootFields);
}
