import { defineTask } from 'millrace/client';
import type { AggregateFunction, Server } from 'millrace/server';

export interface Batch {
  group: string;
  items: number[];
}

export const note = defineTask<number>('note');
export const digest = defineTask<Batch>('digest');
export const combine: AggregateFunction<number> = (items, group) => digest.with({ group, items });

/** Has a server note every batch that it runs. */
export function noteBatches(server: Server, batches: Batch[] = []): Batch[] {
  server.handle(digest, async (batch) => {
    batches.push(batch);
  });
  return batches;
}

export function notes(items: readonly number[], group: string | ((item: number) => string) = 'g') {
  return items.map((item) => note.with(item, { group: typeof group === 'string' ? group : group(item) }));
}

export function itemsOf(batches: readonly Batch[]): number[] {
  return batches.flatMap(({ items }) => items).sort((a, b) => a - b);
}
