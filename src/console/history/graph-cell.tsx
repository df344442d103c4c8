import type { GraphRow, Stroke } from './lanes.ts';

const LANE_WIDTH = 16;
/** Lanes are drawn closer together when they would take more than this width. */
const MAX_WIDTH = 160;
const COLOURS = 6;

interface Props {
  row: GraphRow;
  laneCount: number;
  isMerge: boolean;
}

/** Draws one row of the graph. Its y axis runs from 0 to 2, and is stretched to the row's height. */
export function GraphCell({ row, laneCount, isMerge }: Props) {
  const step = Math.min(LANE_WIDTH, MAX_WIDTH / laneCount);
  const width = LANE_WIDTH + (laneCount - 1) * step;
  const xOf = ({ lane }: Stroke) => LANE_WIDTH / 2 + lane * step;
  const colourOf = ({ colour }: Stroke) => `lane-${colour % COLOURS}`;
  const x = xOf(row);
  const paths = [
    ...row.passing.map((one) => [one, `M${xOf(one)} 0V2`] as const),
    ...row.above.map((one) => [one, `M${xOf(one)} 0Q${xOf(one)} 1 ${x} 1`] as const),
    ...row.below.map((one) => [one, `M${x} 1Q${xOf(one)} 1 ${xOf(one)} 2`] as const),
  ];
  return (
    <div className="graph" style={{ width }}>
      <svg role="img" aria-label="Merge" aria-hidden={!isMerge}>
        <svg viewBox={`0 0 ${width} 2`} preserveAspectRatio="none">
          {paths.map(([stroke, path], index) => (
            <path key={index} className={colourOf(stroke)} d={path} />
          ))}
        </svg>
        <circle className={`${colourOf(row)} ${isMerge ? 'merge' : ''}`} cx={x} cy="50%" r={4} />
      </svg>
    </div>
  );
}
