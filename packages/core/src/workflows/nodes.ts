import type { ErrorInfo } from '../tasks/error-info.js';
import { parseJson } from '../tasks/info.js';
import type { TaskState } from '../tasks/options.js';
import type { WorkflowStep } from './info.js';

/** See `state.lua`. */
export type NodeState = 'waiting' | 'started' | 'completed' | 'dead' | 'cancelled' | 'stopping' | 'skipped';

/** The part of a node that only TypeScript reads: where its inputs come from. */
export interface NodeShape {
  /** Steps only. */
  type?: string;
  name?: string;
  /** The node that a step, or a gate without members, comes after. */
  after?: number;
  /** The nodes whose results a gate collects, into an array or, with `named`, under `keys`. */
  members?: number[];
  named?: true;
  keys?: string[];
  /** The members are gates that each hold a part of a collection too large for one. */
  parts?: true;
}

/** A node on its way to Redis. A gate has no queue and no id. */
export interface NewNode {
  awaited: number;
  /** The step runs even if its inputs failed. */
  joins: boolean;
  next: number[];
  shape: NodeShape;
}

export interface StoredNode extends NodeShape {
  number: number;
  state: NodeState;
  queue: string;
  id: string;
  /** The stored result, the error as JSON or the reason for cancelling, if it was asked for. */
  detail?: Buffer | null | undefined;
}

export function encodeNode({ awaited, joins, next, shape }: NewNode, queue: string, id: string): string {
  return `waiting ${awaited} 0 ${joins ? 1 : 0} ${next}\t${queue}\t${id}\t${JSON.stringify(shape)}`;
}

export function decodeNode(number: number, text: string, detail: Buffer | null | undefined): StoredNode {
  const [, queue = '', id = '', shape = ''] = text.split('\t');
  const state = text.slice(0, text.indexOf(' ')) as NodeState;
  return Object.assign(JSON.parse(shape) as NodeShape, { number, state, queue, id, detail });
}

export function isGate(node: StoredNode): boolean {
  return node.id === '';
}

const SHOWN_AS: Record<NodeState, TaskState> = {
  waiting: 'waiting',
  started: 'pending',
  completed: 'completed',
  dead: 'dead',
  cancelled: 'cancelled',
  stopping: 'cancelled',
  skipped: 'cancelled',
};

/** A step that is free to run shows as `pending`: only its own queue knows more. */
export function describeStep(node: StoredNode): WorkflowStep {
  const { number, queue, id, type = '', name, state, detail } = node;
  const step: WorkflowStep = { step: number, queue, id, type, state: SHOWN_AS[state] };
  if (name !== undefined) step.name = name;
  if (state === 'dead') step.error = parseJson<ErrorInfo>(`${detail}`) ?? { name: 'Error', message: 'The task died.' };
  if (step.state === 'cancelled') {
    step.cancelReason = state === 'cancelled' ? `${detail ?? ''}` : 'The workflow cancelled it.';
  }
  return step;
}
