import type { FailurePolicy, WorkflowInfo, WorkflowState } from './info.js';
import { decodeNode, describeStep } from './nodes.js';

/** A workflow without its graph. */
export interface WorkflowSummary {
  run: string;
  /** The node whose result is the workflow's. */
  last: number;
  info: WorkflowInfo;
}

/** What `summary.lua` replies. */
export type SummaryReply = [run: Buffer, header: Buffer[], expiry: Buffer, cause: Buffer, detail: Buffer];

export function decodeSummary(queue: string, [run, fields, expiry, cause, detail]: SummaryReply): WorkflowSummary {
  const header: Record<string, string | undefined> = {};
  for (let i = 0; i < fields.length; i += 2) header[`${fields[i]}`] = `${fields[i + 1]}`;
  const count = (name: string): number => Number(header[name] ?? 0);
  const info: WorkflowInfo = {
    id: header.id ?? `${run}`,
    queue,
    state: header.state as WorkflowState,
    onFailure: header.onFailure as FailurePolicy,
    counts: {
      total: count('total'),
      waiting: count('waiting'),
      running: count('started'),
      completed: count('completed'),
      dead: count('dead'),
      cancelled: count('cancelled') + count('stopping') + count('skipped'),
    },
    createdAt: new Date(count('createdAt')),
  };
  if (header.name !== undefined) info.name = header.name;
  if (header.finishedAt) info.finishedAt = new Date(count('finishedAt'));
  if (expiry.length > 0 && !header.owned) info.expiresAt = new Date(Number(`${expiry}`));
  if (header.parent) info.parent = { queue, id: header.parent };
  if (cause.length > 0) info.failure = describeStep(decodeNode(count('cause'), `${cause}`, detail));
  if (header.reason !== undefined) info.cancelReason = header.reason;
  return { run: `${run}`, last: count('last'), info };
}
