/** A pack's first frame. Changing it changes the format. */
import { requireParsable } from '../../common/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import { printJson } from '../../json/print.ts';
import type { Json, JsonObject } from '../../json/value.ts';
import type { Hash } from '../../store/hash.ts';
import { badPack } from '../errors.ts';
import { getListing, isCount, isHashList, type Listing } from '../listing.ts';
import { readBlocks, type Chunks } from './blocks.ts';

/** The other frames start with the kind of their object, as when they are hashed. */
const MANIFEST = 'M';

export interface Manifest extends Listing {
  /** The commits that the pack builds on without holding them. */
  readonly prerequisites: readonly Hash[];
  /** How many commits it holds. */
  readonly commits: number;
}

export const manifestFrame = (manifest: Manifest): Buffer =>
  Buffer.from(MANIFEST + printJson(manifest));

export function readManifest(frame: Buffer | undefined): Manifest {
  const text = frame?.toString() ?? '';
  let value: Json = null;
  requireParsable(text);
  try {
    if (text.startsWith(MANIFEST)) value = parseJson(text.slice(MANIFEST.length));
  } catch (cause) {
    throw badPack('its manifest is not JSON', cause);
  }
  const listing = getListing(value);
  const { prerequisites, commits } = (listing ? value : {}) as JsonObject;
  if (listing && isHashList(prerequisites) && isCount(commits)) {
    return { ...listing, prerequisites, commits };
  }
  throw badPack('it does not start with a valid manifest');
}

/** Reads a whole pack for damage, and returns what it says of itself. */
export async function inspectPack(chunks: Chunks, maxBytes: number): Promise<Manifest> {
  let manifest: Manifest | undefined;
  for await (const { frames } of readBlocks(chunks, maxBytes)) {
    if (frames.length > 0) manifest ??= readManifest(frames[0]);
  }
  return manifest ?? readManifest(undefined);
}
