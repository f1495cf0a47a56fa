import type { Inspector } from '@millrace/client';
import type { TaskInfo, TaskState } from '@millrace/core';

const UNFINISHED: readonly TaskState[] = ['active', 'pending', 'aggregating', 'waiting', 'scheduled', 'retry'];

/** Every unfinished task, and those in `alsoIn`, in the order in which they are due. */
export async function survey(inspector: Inspector, alsoIn: TaskState | undefined): Promise<TaskInfo[]> {
  const states = new Set(alsoIn ? [...UNFINISHED, alsoIn] : UNFINISHED);
  const tasks: TaskInfo[] = [];
  for (const stats of await inspector.overview()) {
    for (const state of states) {
      for (let cursor: string | null | undefined; stats[state] > 0 && cursor !== null; ) {
        const page = await inspector.list(stats.queue, state, { limit: 1000, cursor });
        // A list leaves out large payloads.
        for (const task of page.tasks)
          tasks.push((task.unreadable && (await inspector.get(task.queue, task.id))) || task);
        cursor = page.cursor;
      }
    }
  }
  return tasks.sort((a, b) => +a.runAt - +b.runAt || +a.enqueuedAt - +b.enqueuedAt);
}
