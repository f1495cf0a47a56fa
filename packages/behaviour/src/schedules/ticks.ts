import { defineTask } from 'millrace/client';
import type { Server } from 'millrace/server';
import { expect } from 'vitest';

export const beat = defineTask<string>('beat');

export interface Tick {
  schedule: unknown;
  time: number;
  payload: string;
}

/** Has a server note every tick that it runs. */
export function noteTicks(server: Server, ticks: Tick[] = []): Tick[] {
  server.handle(beat, async (payload, { metadata }) => {
    ticks.push({ schedule: metadata.schedule, time: Date.parse(String(metadata.scheduledFor)), payload });
  });
  return ticks;
}

export function timesOf(ticks: readonly Tick[], schedule: string): number[] {
  return ticks.flatMap((tick) => (tick.schedule === schedule ? tick.time : [])).sort((a, b) => a - b);
}

/** No tick twice, and none left out. */
export function expectUnbroken(times: readonly number[], every: number): void {
  expect(times).toEqual(times.map((_, index) => (times[0] as number) + index * every));
}
