import type { WorkflowGraph, WorkflowInfo, WorkflowRef, WorkflowState } from '@millrace/core/internal';
import type { Session } from '../session.js';

export interface WorkflowListOptions {
  /** Only the workflows whose home is this queue. */
  queue?: string;
  state?: WorkflowState;
  /** Default 50, at most 500. */
  limit?: number;
  /** From the page before. */
  cursor?: string | null;
}

export interface WorkflowPage {
  /** Newest first. */
  workflows: WorkflowInfo[];
  /** `null` on the last page. */
  cursor: string | null;
}

/** A workflow is named by `{ queue, id }`, or by its id alone, which is looked for in every queue. */
export class Workflows {
  constructor(_session: Session) {}
  list(options?: WorkflowListOptions): Promise<WorkflowPage> {
    throw new Error('Not built yet');
  }
  /** `limit` is the most steps to show: default 200, at most 2,000. */
  get(workflow: string | WorkflowRef, options?: { limit?: number }): Promise<WorkflowGraph | null> {
    throw new Error('Not built yet');
  }
  /** False if it has finished or does not exist. */
  cancel(workflow: string | WorkflowRef, reason?: string): Promise<boolean> {
    throw new Error('Not built yet');
  }
  /** Cancels it if it is running, and removes it. False if it does not exist. */
  delete(workflow: string | WorkflowRef): Promise<boolean> {
    throw new Error('Not built yet');
  }
}
