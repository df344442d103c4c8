export const swap = (before, after) => ({ '@op': 'SwapValue', '@before': before, '@after': after });
export const KEEP = { '@op': 'KeepList' };
export const copyList = (count, rest = KEEP) => ({
  '@op': 'CopyList',
  '@to': count,
  '@rest': rest,
});
export const patchList = (patches, rest = KEEP) => ({
  '@op': 'PatchList',
  '@patch': patches,
  '@rest': rest,
});
export const swapList = (before, after, rest = KEEP) => ({
  '@op': 'SwapList',
  '@before': before,
  '@after': after,
  '@rest': rest,
});
export const conflict = (expected, found) => ({
  '@op': 'Conflict',
  '@expected': expected,
  '@found': found,
});
