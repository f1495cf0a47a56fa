import type { Graph } from '../data/types.js';

export const NODE = { width: 200, height: 50 };
const GAP = { x: 52, y: 16 };
/** Of more alike steps than this, the unremarkable ones are folded into one box. */
const FOLD_FROM = 7;
const KEPT_UNFOLDED = 4;

type Step = Graph['steps'][number];

export interface Box {
  /** None for a lane, which keeps room for an edge that passes a column. Several for a fold. */
  steps: Step[];
  inputs: Box[];
  column: number;
  x: number;
  y: number;
  height: number;
}

/** Steps of one type with the same neighbours, beyond the first few, each with the list of them all. */
function foldsOf({ steps, edges }: Graph): Map<number, Step[]> {
  const neighbours = new Map<number, string>();
  for (const { from, to } of edges) {
    neighbours.set(to, `${neighbours.get(to) ?? ''}<${from}`);
    neighbours.set(from, `${neighbours.get(from) ?? ''}>${to}`);
  }
  const alike = new Map<string, Step[]>();
  for (const step of steps) {
    const kind = `${step.type} ${neighbours.get(step.step)}`;
    alike.set(kind, [...(alike.get(kind) ?? []), step]);
  }
  const rank = ({ state }: Step): number => ['active', 'retry', 'dead'].indexOf(state);
  const folds = [...alike.values()]
    .filter((members) => members.length >= FOLD_FROM)
    .map((members) => members.toSorted((a, b) => rank(b) - rank(a)).slice(KEPT_UNFOLDED));
  return new Map(folds.flatMap((fold) => fold.map(({ step }) => [step, fold])));
}

function toColumns(graph: Graph, folds: Map<number, Step[]>): Box[][] {
  const columns: Box[][] = [];
  const add = (steps: Step[], inputs: Box[], column: number): Box => {
    const box = { steps, inputs, column, x: column * (NODE.width + GAP.x), y: 0, height: steps[0] ? NODE.height : 4 };
    columns[column] = [...(columns[column] ?? []), box];
    return box;
  };
  const lanes = new Map<Box, Box>();
  const reach = (source: Box, column: number): Box => {
    let box = source;
    while (box.column < column) {
      if (!lanes.has(box)) lanes.set(box, add([], [box], box.column + 1));
      box = lanes.get(box) as Box;
    }
    return box;
  };

  const boxes = new Map<number, Box>();
  for (const step of graph.steps) {
    if (boxes.has(step.step)) continue;
    const sources = [...new Set(graph.edges.flatMap(({ from, to }) => (to === step.step && boxes.get(from)) || []))];
    const column = Math.max(-1, ...sources.map((source) => source.column)) + 1;
    const inputs = sources.map((source) => reach(source, column - 1));
    const box = add(folds.get(step.step) ?? [step], inputs, column);
    for (const member of box.steps) boxes.set(member.step, box);
  }
  return columns;
}

/** Each step goes one column after its last input, and near its inputs in height. */
export function layOut(graph: Graph, isFolded: boolean): { boxes: Box[]; width: number; height: number } {
  const columns = toColumns(graph, isFolded ? foldsOf(graph) : new Map());
  const heightOf = (column: Box[]): number => column.reduce((sum, box) => sum + box.height + GAP.y, -GAP.y);
  const height = Math.max(0, ...columns.map(heightOf));
  const pull = ({ inputs }: Box): number => inputs.reduce((sum, { y }) => sum + y, 0) / (inputs.length || 1);
  for (const column of columns) {
    // A tall graph is centred within the part that is in sight.
    let y = Math.max(0, (Math.min(height, 560) - heightOf(column)) / 2);
    for (const box of column.sort((a, b) => pull(a) - pull(b) || a.steps.length - b.steps.length)) {
      box.y = y;
      y += box.height + GAP.y;
    }
  }
  return { boxes: columns.flat(), width: Math.max(0, columns.length * (NODE.width + GAP.x) - GAP.x), height };
}

/** From an input's right side to a box's left, and through the box if it is a lane. */
export function edgePath(from: Box, to: Box): string {
  const [x1, y1, y2] = [from.x + NODE.width, from.y + from.height / 2, to.y + to.height / 2];
  const middle = x1 + GAP.x / 2;
  const end = to.steps.length > 0 ? `m-5 -4l5 4l-5 4` : `h${NODE.width}`;
  return `M${x1} ${y1}C${middle} ${y1} ${middle} ${y2} ${to.x - 6} ${y2}H${to.x}${end}`;
}
