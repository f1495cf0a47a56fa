import type { ConnectionOptions } from '@millrace/client';
import { LedgerWriter } from '../ledger/writer.js';
import { Random } from '../random.js';

/** What a producer or worker is started with. */
export interface Setup {
  name: string;
  seed: string;
  ledger: string;
  connection: ConnectionOptions;
  /** Tasks a second, for a producer. */
  rate: number;
}

export type Order = { skew: number } | { block: number } | 'begin' | 'stop';
/** A number is how many of a producer's tasks have been confirmed so far. */
export type News = 'ready' | number;

/** Reads a child process's setup, and makes it obey the orders that any child may get. */
export function setUpChild(): Omit<Setup, 'ledger'> & { ledger: LedgerWriter; random: Random } {
  const setup = JSON.parse(process.argv[2] as string) as Setup;
  const setSkew = skewableClock();
  process.on('message', (order: Order) => {
    if (typeof order !== 'object') return;
    if ('skew' in order) setSkew(order.skew);
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, order.block);
  });
  return { ...setup, ledger: new LedgerWriter(setup.ledger), random: new Random(`${setup.seed} ${setup.name}`) };
}

export function untilOrder(wanted: Order): Promise<void> {
  return new Promise((resolve) => process.on('message', (order) => order === wanted && resolve()));
}

export function tell(news: News): void {
  process.send?.(news);
}

/** Moves this process's wall clock, as a bad NTP step would. */
function skewableClock(): (skew: number) => void {
  const trueNow = Date.now;
  let skew = 0;
  Date.now = () => trueNow() + skew;
  globalThis.Date = new Proxy(Date, {
    construct: (target, args, heir) => Reflect.construct(target, args.length > 0 ? args : [Date.now()], heir),
  });
  return (milliseconds) => {
    skew = milliseconds;
  };
}
