import { threadId } from 'node:worker_threads';
import { chord } from 'millrace/client';
import { type Context, NonRetryableError, RetryLaterError } from 'millrace/server';
import { square, tally } from './tasks.js';

type Payload = { act: keyof typeof acts; value?: unknown };

const acts = {
  thread: () => threadId,
  echo: (value: unknown, { id, attempt, metadata }: Context) => ({ value, id, attempt, metadata }),
  spin(_: unknown, ctx: Context): unknown {
    void ctx.progress(threadId);
    while (ctx.attempt === 1);
    return threadId;
  },
  async obey(_: unknown, ctx: Context) {
    void ctx.progress(threadId);
    await new Promise((resolve) => ctx.signal.addEventListener('abort', resolve));
    await ctx.enqueue('stopped', ctx.signal.reason.code, { id: 'stopped', queue: 'elsewhere' });
  },
  async rest(ms: unknown) {
    await new Promise((resolve) => setTimeout(resolve, ms as number));
    return threadId;
  },
  exit: (_: unknown, ctx: Context) => (ctx.attempt === 1 ? process.exit(7) : 'survived'),
  uncaught: (_: unknown, ctx: Context) =>
    ctx.attempt > 1 ? 'survived' : new Promise(() => setTimeout(() => JSON.parse('{'))),
  refuse() {
    throw new NonRetryableError('No such account', { cause: new TypeError('inner') });
  },
  later() {
    throw new RetryLaterError('Closed', { delay: '8h' });
  },
  snooze: (_: unknown, ctx: Context) => ctx.snooze('1h'),
  stranded: () => () => {},
  async talk(_: unknown, ctx: Context) {
    ctx.log.info({ callback() {} }, 'odd fields');
    ctx.log.info('%d rows', 3);
    const refusal = await ctx.enqueue(square, { n: 'x' as never }).catch((error) => [error.code, error.path]);
    const handle = await ctx.enqueue(square, { n: 3 });
    const [first] = await Promise.all([ctx.enqueue(tally, 1), ctx.enqueue(tally.with(2))]);
    const [info, merged] = [await handle.info(), await first.info()];
    return { refusal, result: await handle.result(), key: info?.key, merged: merged?.payload };
  },
  async parent(_: unknown, ctx: Context) {
    const stamp = await ctx.step('stamp', () => Math.random());
    const children = await ctx.spawn('squares', [chord([square.with({ n: 2 })], square.with({ n: 5 }))]);
    ctx.log(`stamp ${stamp}`);
    return ctx.waitFor(children);
  },
};

export default function act({ act, value }: Payload, ctx: Context): unknown {
  return acts[act](value, ctx);
}
