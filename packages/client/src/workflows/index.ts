export type {
  FailurePolicy,
  StepOutcome,
  WorkflowCounts,
  WorkflowGraph,
  WorkflowInfo,
  WorkflowRef,
  WorkflowState,
  WorkflowStep,
} from '@millrace/core/internal';
export { chain, chord, type GraphEntry, graph, parallel, type ResultOf, type Work, type Workflow } from './builders.js';
export type { WorkflowHandle } from './handle.js';
export type { SubmitOptions } from './submit.js';
export type { WorkflowListOptions, WorkflowPage, Workflows } from './workflows.js';
