/** Places a box for each class and enum, and a line for each link and parent. */
import { Graph, layout } from '@dagrejs/dagre';
import { describeRange, type Classes, type Frame } from './classes.ts';

/** Boxes are set in a monospaced font, so their size is known without measuring. */
const CHARACTER_WIDTH = 7.3;
export const ROW_HEIGHT = 20;
export const HEADER_HEIGHT = 34;
export const PADDING = 12;
const MAX_ROWS = 24;
const MAX_CHARACTERS = 32;

interface Point {
  x: number;
  y: number;
}

/** `x` and `y` are its centre. */
export interface Box extends Point {
  width: number;
  height: number;
  name: string;
  title: string;
  kind: 'class' | 'abstract' | 'subdocument' | 'enum';
  rows: { name: string; range: string; isKey?: boolean }[];
}

/** `x` and `y` are the centre of its label. */
export interface Line extends Partial<Point> {
  kind: 'link' | 'holds' | 'inherits';
  label: string;
  points?: Point[];
}

const clip = (text: string) =>
  text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS - 1)}…` : text;

function boxOf(name: string, kind: Box['kind'], all: Box['rows']): Box {
  const rows = all
    .slice(0, MAX_ROWS)
    .map((row) => ({ ...row, name: clip(row.name), range: clip(row.range) }));
  if (all.length > MAX_ROWS) rows.push({ name: '', range: `and ${all.length - MAX_ROWS} more` });
  const title = clip(name);
  const characters = Math.max(
    title.length * 1.1 + (kind === 'class' ? 0 : kind.length + 2),
    ...rows.map((row) => row.name.length + row.range.length + 3),
  );
  const width = Math.max(120, Math.ceil(characters * CHARACTER_WIDTH) + 2 * PADDING);
  const height = HEADER_HEIGHT + rows.length * ROW_HEIGHT + PADDING;
  return { name, title, kind, rows, width, height, x: 0, y: 0 };
}

/** The fields that a class does not inherit unchanged, and its nearest ancestors. */
function ownPartOf(frame: Frame, classes: Classes) {
  const ancestors = frame.ancestors.map((name) => classes.get(name)!);
  const inherited = ancestors.flatMap(({ fields }) => fields);
  return {
    parents: frame.ancestors.filter(
      (name) => !ancestors.some((one) => one.ancestors.includes(name)),
    ),
    fields: frame.fields.filter(
      (field) =>
        !inherited.some(
          (one) => one.name === field.name && describeRange(one) === describeRange(field),
        ),
    ),
  };
}

/** Lays the diagram out across or down, whichever must shrink less to fit this aspect ratio. */
export function layOut(classes: Classes, aspect: number) {
  const [across, down] = [place(classes, 'LR'), place(classes, 'TB')];
  const sizeOf = ({ width, height }: typeof down) => Math.max(width / aspect, height);
  return sizeOf(across) <= sizeOf(down) ? across : down;
}

function place(classes: Classes, rankdir: 'LR' | 'TB') {
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ rankdir, nodesep: 32, ranksep: 40, marginx: 24, marginy: 24 });
  // The layout keeps nodes in plain objects, where a class named `constructor` would not be safe.
  const idOf = (name: string) => `:${name}`;
  const boxes = new Map<string, Box>();
  const lines: Line[] = [];
  const loops = new Set<string>();
  const join = (from: string, to: string, kind: Line['kind'], label = '') => {
    if (from === to) return void loops.add(from);
    const line = {
      kind,
      label,
      width: label.length * CHARACTER_WIDTH,
      height: label ? 14 : 0,
      labelpos: 'c',
    };
    graph.setEdge(idOf(from), idOf(to), line, String(lines.push(line)));
  };

  for (const frame of classes.frames) {
    const { parents, fields } = ownPartOf(frame, classes);
    const kind = frame.abstract ? 'abstract' : frame.subdocument ? 'subdocument' : 'class';
    const rows = fields.map((field) => ({
      name: field.name,
      range: describeRange(field),
      isKey: frame.keyFields.includes(field.name),
    }));
    boxes.set(frame.name, boxOf(frame.name, kind, rows));
    for (const parent of parents) join(frame.name, parent, 'inherits');
    for (const field of fields) {
      if (field.kind === 'ENUM') {
        const values = field.values.map(({ value }) => ({ name: value, range: '' }));
        boxes.set(field.range, boxOf(field.range, 'enum', values));
      } else if (field.kind !== 'CLASS') continue;
      join(
        frame.name,
        field.range,
        field.kind === 'ENUM' || classes.isLink(field) ? 'link' : 'holds',
        clip(field.name),
      );
    }
  }
  for (const box of boxes.values()) graph.setNode(idOf(box.name), box);
  layout(graph);
  for (const name of loops) lines.push(loopAt(boxes.get(name)!));
  const { width, height } = graph.graph() as { width: number; height: number };
  return { width, height, boxes: [...boxes.values()], lines };
}

/** The line of a class that links to itself, which loops round its box's top right corner. */
function loopAt({ x, y, width, height }: Box): Line {
  const [right, top] = [x + width / 2, y - height / 2];
  const corners = [
    [-18, 0],
    [-18, -18],
    [20, -18],
    [20, 18],
    [0, 18],
  ] as const;
  return {
    kind: 'link',
    label: '',
    points: corners.map(([across, down]) => ({ x: right + across, y: top + down })),
  };
}

/** A curve through the ends, which rounds off the corners between them. */
export function pathThrough([first, ...others]: readonly Point[]): string {
  const curves = others.slice(0, -1).map((corner, index) => {
    const next = others[index + 1]!;
    return `Q${corner.x},${corner.y} ${(corner.x + next.x) / 2},${(corner.y + next.y) / 2}`;
  });
  const last = others.at(-1)!;
  return `M${first!.x},${first!.y} ${curves.join(' ')} L${last.x},${last.y}`;
}
