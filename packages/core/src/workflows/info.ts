import type { ErrorInfo } from '../tasks/error-info.js';
import type { TaskRef, TaskState } from '../tasks/options.js';

export const WORKFLOW_STATES = ['running', 'completed', 'failed', 'cancelled'] as const;
export type WorkflowState = (typeof WORKFLOW_STATES)[number];

export const FAILURE_POLICIES = ['cancel', 'continue'] as const;
/** What a step that dies or is cancelled does to the rest: cancel it, or let the next join see the failure. */
export type FailurePolicy = (typeof FAILURE_POLICIES)[number];

/** Names one workflow. `queue` is its home, which keeps its state. A handle is one. */
export interface WorkflowRef {
  readonly queue: string;
  readonly id: string;
}

/** How many steps have come how far. The other five add up to `total`. */
export interface WorkflowCounts {
  total: number;
  /** For earlier steps. */
  waiting: number;
  /** Free to run and not ended: scheduled, pending, active or waiting to retry. */
  running: number;
  completed: number;
  dead: number;
  cancelled: number;
}

/** One task of a workflow. */
export interface WorkflowStep extends TaskRef {
  /** Its number in the workflow, from 0. */
  step: number;
  type: string;
  /** Its name in a `graph`. */
  name?: string;
  state: TaskState;
  /** Why it is dead. */
  error?: ErrorInfo;
  cancelReason?: string;
}

export interface WorkflowInfo extends WorkflowRef {
  name?: string;
  state: WorkflowState;
  onFailure: FailurePolicy;
  counts: WorkflowCounts;
  createdAt: Date;
  finishedAt?: Date;
  /** When a finished workflow will be removed. */
  expiresAt?: Date;
  /** The task whose handler spawned it. */
  parent?: TaskRef;
  /** The first step that died or was cancelled on its own. */
  failure?: WorkflowStep;
  cancelReason?: string;
}

/** A workflow with its graph. */
export interface WorkflowGraph extends WorkflowInfo {
  /** Each comes after all that it waits for. */
  steps: WorkflowStep[];
  /** Between the steps above, by their `step` numbers: `to` waits for `from`. */
  edges: { from: number; to: number }[];
  /** Steps or edges were left out. Of a large workflow, the first and the last steps are shown. */
  truncated: boolean;
}

/** How an earlier task ended. */
export type StepOutcome<Result = unknown> = TaskRef & { type: string; name?: string } & (
    | { state: 'completed'; result: Result }
    | { state: 'dead'; error: ErrorInfo }
    | { state: 'cancelled'; cancelReason: string }
  );
