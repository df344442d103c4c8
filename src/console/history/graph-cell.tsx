import type { GraphRow, Stroke } from './lanes.ts';

/** As `.commits > li` has it in the style sheet. */
const HEIGHT = 44;
const MIDDLE = HEIGHT / 2;
const LANE_WIDTH = 16;
/** With more lanes than fit, they move closer together. */
const MAX_WIDTH = 160;
const COLOURS = 6;

interface Props {
  row: GraphRow;
  laneCount: number;
  isMerge: boolean;
}

export function GraphCell({ row, laneCount, isMerge }: Props) {
  const step = Math.min(LANE_WIDTH, MAX_WIDTH / laneCount);
  const xOf = ({ lane }: Stroke) => LANE_WIDTH / 2 + lane * step;
  const colourOf = ({ colour }: Stroke) => `lane-${colour % COLOURS}`;
  const x = xOf(row);
  const paths = [
    ...row.passing.map((one) => [one, `M${xOf(one)} 0V${HEIGHT}`] as const),
    ...row.above.map(
      (one) => [one, `M${xOf(one)} 0Q${xOf(one)} ${MIDDLE} ${x} ${MIDDLE}`] as const,
    ),
    ...row.below.map(
      (one) => [one, `M${x} ${MIDDLE}Q${xOf(one)} ${MIDDLE} ${xOf(one)} ${HEIGHT}`] as const,
    ),
  ];
  return (
    <svg
      className="graph"
      width={LANE_WIDTH + (laneCount - 1) * step}
      height={HEIGHT}
      role="img"
      aria-label="Merge"
      aria-hidden={!isMerge}
    >
      {paths.map(([stroke, path], index) => (
        <path key={index} className={colourOf(stroke)} d={path} />
      ))}
      <circle className={`${colourOf(row)} ${isMerge ? 'merge' : ''}`} cx={x} cy={MIDDLE} r={4} />
    </svg>
  );
}
