/** Gives each line of descent a lane, and says which lines cross each row of the graph. */
export interface GraphCommit {
  readonly identifier: string;
  readonly parents: readonly { readonly identifier: string }[];
}

export interface Stroke {
  readonly lane: number;
  readonly colour: number;
}

export interface GraphRow extends Stroke {
  /** The lines from the row's top edge into the commit. */
  readonly above: readonly Stroke[];
  /** The lines from the commit to the row's bottom edge. */
  readonly below: readonly Stroke[];
  readonly passing: readonly Stroke[];
}

/**
 * `commits` come newest first. Any that is not one of `heads` and has no child among them has one
 * on an earlier page, so its line comes from the top. `trunk` keeps the first lane for its line.
 */
export function assignLanes(
  commits: readonly GraphCommit[],
  heads: ReadonlySet<string>,
  trunk?: string,
): GraphRow[] {
  const parents = new Set(commits.flatMap((commit) => commit.parents.map((one) => one.identifier)));
  const lanes: ({ awaits: string; colour: number; isDrawn: boolean } | undefined)[] = [];
  let colours = 0;
  function open(awaits: string, isDrawn: boolean): number {
    const free = lanes.indexOf(undefined);
    const lane = free < 0 ? lanes.length : free;
    lanes[lane] = { awaits, colour: colours++, isDrawn };
    return lane;
  }
  const laneOf = (id: string) => lanes.findIndex((one) => one?.awaits === id);
  const strokeOf = (lane: number) => ({ lane, colour: lanes[lane]!.colour });

  if (commits.some(({ identifier }) => identifier === trunk)) open(trunk!, false);
  for (const { identifier } of commits) {
    if (!heads.has(identifier) && !parents.has(identifier)) open(identifier, true);
  }

  const passed = new Set<string>();
  return commits.map(({ identifier, parents: all }) => {
    const drawn = lanes.flatMap((one, lane) => (one?.isDrawn ? [strokeOf(lane)] : []));
    const above = drawn.filter(({ lane }) => lanes[lane]!.awaits === identifier);
    const passing = drawn.filter((stroke) => !above.includes(stroke));
    const own = strokeOf(laneOf(identifier) < 0 ? open(identifier, false) : laneOf(identifier));
    passed.add(identifier);

    // A wrong clock can sort a parent above its child. Lines run only downwards, so it gets none.
    const [first, ...merged] = all.map((one) => one.identifier).filter((id) => !passed.has(id));
    for (const { lane } of above) lanes[lane] = undefined;
    lanes[own.lane] = first ? { awaits: first, colour: own.colour, isDrawn: true } : undefined;
    const below = merged.map((id) => {
      const lane = laneOf(id) < 0 ? open(id, true) : laneOf(id);
      lanes[lane]!.isDrawn = true;
      return strokeOf(lane);
    });
    return { ...own, above, passing, below: first ? [own, ...below] : below };
  });
}
