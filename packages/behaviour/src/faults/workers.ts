import { type Script, spawnScript } from '@millrace/fixture';
import type { ServerOptions } from 'millrace/server';
import { onTestFinished } from 'vitest';

export interface Report {
  event: 'ready' | 'start' | 'completed' | 'leaseLost';
  id: string;
}

/** Long enough that a loaded machine does not lose it by accident. */
export const LEASE = 1000;

/** A server in a process of its own, with the handlers of `worker.child.ts`. */
export function spawnWorker(options: ServerOptions): Script<Report> {
  const args = [JSON.stringify({ lease: LEASE, ...options })];
  const worker = spawnScript<Report>(new URL('./worker.child.ts', import.meta.url), { args });
  onTestFinished(() => worker.kill().then(() => {}));
  return worker;
}

export function idsOf(worker: Script<Report>, event: Report['event']): string[] {
  return worker.messages.flatMap((report) => (report.event === event ? report.id : []));
}
