/** Makes a database from all of another's branches and tags. */
import type { FetchResult } from '../sync/fetch.ts';
import type { Listing } from '../sync/listing.ts';
import type { Chunks } from '../sync/pack/blocks.ts';
import { Quarantine } from '../sync/pack/quarantine.ts';
import { requireRemoteName } from '../sync/remotes.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';
import { trackingName } from '../versioning/refs.ts';
import type { NewDatabase } from './database-settings.ts';
import { Database } from './database.ts';

import {
  connect,
  DEFAULT_BUNDLE_REMOTE,
  DEFAULT_REMOTE,
  type Contact,
  type Connector,
} from './sync.ts';

/** The label and the comment are the source's unless given. */
export interface CloneRequest extends Omit<NewDatabase, 'classes'>, Contact {
  /** A location, which becomes a remote; a database of any service; or a bundle. */
  readonly from: string | Database | { readonly bundle: Chunks };
  /** The name of its tracking branches: `origin`, or `bundle` for a bundle. */
  readonly remote?: string;
}

export interface Cloned {
  readonly database: Database;
  readonly fetched: FetchResult;
}

/** The caller has checked that the user may create the database. */
export async function clone(
  connector: Connector,
  request: CloneRequest,
  createDatabase: (
    description: NewDatabase,
    fill: (begun: Database) => Promise<void>,
  ) => Promise<Database>,
): Promise<Cloned> {
  const { from, onProgress, signal } = request;
  const isBundle = typeof from !== 'string' && !(from instanceof Database);
  const { remote = isBundle ? DEFAULT_BUNDLE_REMOTE : DEFAULT_REMOTE } = request;
  const watch = { onProgress, signal };
  requireRemoteName(remote);

  async function create(source: Listing, fetch: (database: Database) => Promise<FetchResult>) {
    const { organization, name, label = source.label || name, comment = source.comment } = request;
    const { public: isPublic, requireOrganization } = request;
    const description = { organization, name, label, comment, requireOrganization };
    let fetched!: FetchResult;
    const fill = async (begun: Database) => {
      if (typeof from === 'string') await begun.sync.addRemote(remote, from);
      if (source.schema === false) await begun.setPlainTriples(true);
      fetched = await fetch(begun);
      for (const { name: branch } of fetched.branches) {
        // This name would clash with a tracking branch, so no local branch is made for it.
        if (branch.startsWith(trackingName(remote, ''))) continue;
        if (branch !== MAIN_BRANCH) await begun.createBranch(branch, trackingName(remote, branch));
        else await begun.sync.pull({ branch, remote, fetch: false });
      }
    };
    const database = await createDatabase({ ...description, public: isPublic }, fill);
    return { database, fetched };
  }

  if (isBundle) {
    const options = { ...watch, maxPackBytes: connector.network.maxPackBytes };
    return connector.network.activity.transfer(() =>
      Quarantine.hold(from.bundle, options, (pack) =>
        create(pack.manifest, ({ sync }) => sync.unbundle(pack, { ...watch, remote })),
      ),
    );
  }
  const peer = typeof from === 'string' ? await connect(connector, from, request) : from.transfer;
  return create(await peer.list(), ({ sync }) => sync.fetchFrom(peer, remote, watch));
}
