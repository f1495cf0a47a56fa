import { Client, defineTask, Inspector, type TaskOptions } from '@millrace/client';
import { until } from '@millrace/fixture';
import { Server } from '@millrace/server';
import type { Payload } from '../contenders/contender.js';
import { type Figures, payloadMaker, percentile, type Trial } from './trial.js';

export const OPERATIONS = [
  'enqueue',
  'come due',
  'search',
  'kill',
  'run',
  'drain',
  'cancel',
  'expire',
  'delete',
] as const;

/** Takes `count` tasks through each bulk operation, and gives the slowest command of each from SLOWLOG. */
export const longScripts: Trial = async ({ setting: { redis }, meter, count }) => {
  const [client, inspector, figures] = [new Client({ redis }), new Inspector({ redis }), {} as Figures];
  const server = new Server({ redis, concurrency: 1000, logger: false, deadLetters: { maxCount: count } });
  const [work, payloadOf] = [defineTask<Payload>('work'), payloadMaker()];
  const times: number[] = [];
  const measure = async (name: (typeof OPERATIONS)[number], operation: () => Promise<unknown>): Promise<void> => {
    for (const time of await meter.slowLog(operation)) {
      figures[name] = Math.max(figures[name] ?? 0, time);
      times.push(time);
    }
  };
  const enqueue = (optionsOf: (n: number) => TaskOptions) => () =>
    client.enqueueMany(Array.from({ length: count }, (_, n) => work.with(payloadOf(n), optionsOf(n))));
  const reach = (state: 'pending' | 'cancelled', wanted: number) =>
    until(async () => (await inspector.stats('default'))[state] === wanted, { timeout: 600_000 });

  await inspector.pause('default');
  // No server runs yet, so all are overdue at once when one starts.
  await measure(
    'enqueue',
    enqueue(() => ({ delay: 1 })),
  );
  await measure('come due', () =>
    server
      .handle(work, () => {})
      .start()
      .then(() => reach('pending', count)),
  );
  await measure('search', () => inspector.count('default', 'pending', { search: 'no such text' }));
  await measure('kill', () => inspector.killAll('default', 'pending'));
  await measure('search', () => inspector.errorGroups('default'));
  await measure('run', () => inspector.runAll('default', 'dead'));
  await measure('drain', () => inspector.resume('default').then(() => reach('pending', 0)));

  await inspector.pause('default');
  await measure(
    'enqueue',
    enqueue((n) => ({ key: `key-${n % 1000}`, retention: '5s' })),
  );
  await measure('cancel', () => inspector.cancelAll('default', 'pending'));
  await measure('expire', () => reach('cancelled', 0));
  await measure(
    'enqueue',
    enqueue(() => ({})),
  );
  await measure('delete', () => inspector.deleteQueue('default', { force: true }));

  await Promise.all([server.stop(), client.close(), inspector.close()]);
  const over = times.filter((time) => time > 20).length;
  return { ...figures, logged: times.length, median: percentile(times, 0.5), over };
};
