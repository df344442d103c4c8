import { useMemo, useState } from 'react';
import { Link } from '../ui/link.tsx';
import { Page } from '../ui/page.tsx';
import { Empty } from '../ui/states.tsx';
import { useWorkspace } from '../workspace/workspace.ts';
import type { Classes } from './classes.ts';
import {
  HEADER_HEIGHT,
  layOut,
  PADDING,
  pathThrough,
  ROW_HEIGHT,
  type Box,
} from './diagram-layout.ts';

export function DiagramView() {
  const { classes } = useWorkspace();
  const [fits, setFits] = useState(true);
  if (classes.frames.length === 0) {
    return (
      <Page title="Classes">
        <Empty title="No classes yet">
          Define some in GraphiQL, with <code>_setSchema</code>.
        </Empty>
      </Page>
    );
  }
  return (
    <Page
      title="Classes"
      about="An arrow is a field, a dashed line leads to a parent class, and key fields are bold."
      actions={
        <button onClick={() => setFits(!fits)}>{fits ? 'Actual size' : 'Fit the width'}</button>
      }
    >
      <div className={fits ? 'card diagram fits' : 'card diagram'}>
        <Diagram classes={classes} />
      </div>
    </Page>
  );
}

function Diagram({ classes }: { classes: Classes }) {
  const { width, height, boxes, lines } = useMemo(
    () => layOut(classes, innerWidth / innerHeight),
    [classes],
  );
  return (
    <svg
      width={width}
      height={height}
      viewBox={`0 0 ${width} ${height}`}
      role="group"
      aria-label="Class diagram"
    >
      <marker
        id="arrow"
        viewBox="0 0 10 10"
        refX="10"
        refY="5"
        markerWidth="7"
        markerHeight="7"
        orient="auto"
      >
        <path d="M0 1l10 4-10 4z" />
      </marker>
      <marker
        id="parent"
        viewBox="-1 -1 12 12"
        refX="10"
        refY="5"
        markerWidth="11"
        markerHeight="11"
        orient="auto"
      >
        <path d="M0 0l10 5-10 5z" />
      </marker>
      {lines.map(({ kind, label, points, x, y }, index) => (
        <g key={index} className={`line ${kind}`}>
          <path
            d={pathThrough(points!)}
            markerEnd={kind === 'inherits' ? 'url(#parent)' : 'url(#arrow)'}
          />
          {label && (
            <text x={x} y={y}>
              {label}
            </text>
          )}
        </g>
      ))}
      {boxes.map((box) =>
        box.kind === 'enum' ? (
          <ClassBox key={box.name} box={box} />
        ) : (
          <Link key={box.name} to={{ view: 'documents', class: box.name }} aria-label={box.name}>
            <ClassBox box={box} />
          </Link>
        ),
      )}
    </svg>
  );
}

function ClassBox({ box: { x, y, width, height, title, kind, rows } }: { box: Box }) {
  const right = width - PADDING;
  return (
    <g className={`box is-${kind}`} transform={`translate(${x - width / 2} ${y - height / 2})`}>
      <rect width={width} height={height} rx={8} />
      <path d={`M0 ${HEADER_HEIGHT}h${width}`} />
      <text className="title" x={PADDING} y={HEADER_HEIGHT / 2}>
        {title}
      </text>
      {kind !== 'class' && (
        <text className="range" x={right} y={HEADER_HEIGHT / 2}>
          {kind}
        </text>
      )}
      {rows.map(({ name, range, isKey }, index) => (
        <g
          key={index}
          transform={`translate(0 ${HEADER_HEIGHT + PADDING / 2 + (index + 0.5) * ROW_HEIGHT})`}
        >
          <text className={isKey ? 'key' : undefined} x={PADDING}>
            {name}
          </text>
          <text className="range" x={right}>
            {range}
          </text>
        </g>
      ))}
    </g>
  );
}
