/** Draws a history as git does: a lane for each line of descent. */
export interface GraphCommit {
  readonly identifier: string;
  readonly parents: readonly { readonly identifier: string }[];
}

/** `commits` come children first. */
export function drawGraph<Commit extends GraphCommit>(
  commits: readonly Commit[],
  describe: (commit: Commit) => string,
): string[] {
  const lanes: string[] = [];
  const lines: string[] = [];
  /** Draws the lanes from `from` on as slanted, to close a gap or to make room. */
  const slant = (from: number, mark: string) =>
    lines.push(`${'| '.repeat(from).trimEnd()}${`${mark} `.repeat(lanes.length - from)}`.trimEnd());
  for (const commit of commits) {
    const {
      identifier,
      parents: [first, second],
    } = commit;
    if (!lanes.includes(identifier)) lanes.push(identifier);
    const own = lanes.indexOf(identifier);
    for (
      let other = lanes.lastIndexOf(identifier);
      other > own;
      other = lanes.lastIndexOf(identifier)
    ) {
      slant(other, '/');
      lanes.splice(other, 1);
    }
    lines.push(
      `${lanes.map((_, lane) => (lane === own ? '*' : '|')).join(' ')} ${describe(commit)}`,
    );
    lanes.splice(own, 1, ...[first, second].flatMap((parent) => parent?.identifier ?? []));
    if (second) slant(own + 1, '\\');
  }
  return lines;
}
