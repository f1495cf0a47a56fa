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
export type { WorkflowListOptions, WorkflowPage, Workflows } from './workflows.js';
