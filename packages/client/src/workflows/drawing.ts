import {
  type Broker,
  describeStep,
  type StoredNode,
  type WorkflowGraph,
  type WorkflowReader,
  WorkflowStorage,
  type WorkflowSummary,
} from '@millrace/core/internal';
import { readerOf } from './outcomes.js';

const EDGES_PER_STEP = 20;
const MAX_GATES = 5000;

/** The graph of a workflow, with at most `limit` of its steps. */
export async function draw(broker: Broker, { run, info }: WorkflowSummary, limit: number): Promise<WorkflowGraph> {
  const reader = readerOf(broker, info.queue, run);
  const { total } = info.counts;
  const count = Math.min(total, limit);
  const fromStart = Math.ceil(count * 0.9);
  const numbers = Array.from({ length: count }, (_, index) => (index < fromStart ? index : total - count + index));
  const failed = (await reader.load(numbers, false)).filter(({ state }) => state === 'dead' || state === 'cancelled');
  await reader.load(failed.map(numberOf), true);
  const nodes = await reader.load(numbers, false);

  const steps = nodes.map(describeStep);
  const started = steps.filter(({ state }) => state === 'pending');
  const places = await new WorkflowStorage(broker.connection).locate(started);
  started.forEach((step, index) => {
    step.state = places[index]?.state ?? step.state;
  });

  const { gates, complete } = await loadGates(reader, nodes, total);
  const edges = connect(nodes, gates, limit * EDGES_PER_STEP);
  const truncated = count < total || !complete || edges.length > limit * EDGES_PER_STEP;
  return { ...info, steps, edges: edges.slice(0, limit * EDGES_PER_STEP), truncated };
}

function numberOf(node: StoredNode): number {
  return node.number;
}

function inputsOf({ members, after }: StoredNode): number[] {
  return members?.length ? members : after === undefined ? [] : [after];
}

/** The gates between the steps and their inputs. */
async function loadGates(reader: WorkflowReader, steps: StoredNode[], firstGate: number) {
  const gates = new Map<number, StoredNode>();
  for (let level = steps; level.length > 0; ) {
    const unread = new Set(level.flatMap(inputsOf).filter((number) => number >= firstGate && !gates.has(number)));
    if (gates.size + unread.size > MAX_GATES) return { gates, complete: false };
    level = await reader.load([...unread], false);
    for (const gate of level) gates.set(gate.number, gate);
  }
  return { gates, complete: true };
}

/** Edges from step to step, through the gates. Stops soon after `limit`. */
function connect(steps: StoredNode[], gates: Map<number, StoredNode>, limit: number): WorkflowGraph['edges'] {
  const known = new Map<number, number[]>();
  const byNumber = new Map(steps.map((step) => [step.number, step]));
  const sourcesOf = (node: StoredNode): number[] => {
    const cached = known.get(node.number);
    if (cached) return cached;
    let sources = inputsOf(node).flatMap((input) => {
      const gate = gates.get(input);
      return gate ? sourcesOf(gate) : byNumber.has(input) ? [input] : [];
    });
    if (node.named) {
      // What follows a graph waits for all of it, but only the edges from its last steps say anything.
      const implied = new Set(sources.flatMap((source) => sourcesOf(byNumber.get(source) as StoredNode)));
      sources = sources.filter((source) => !implied.has(source));
    }
    known.set(node.number, [...new Set(sources)]);
    return known.get(node.number) as number[];
  };
  const edges: WorkflowGraph['edges'] = [];
  for (const step of steps) {
    if (edges.length > limit) break;
    for (const from of sourcesOf(step)) edges.push({ from, to: step.number });
  }
  return edges;
}
