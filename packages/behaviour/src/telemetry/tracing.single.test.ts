import { until } from '@millrace/fixture';
import { context, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import {
  AlwaysOffSampler,
  InMemorySpanExporter,
  NodeTracerProvider,
  type ReadableSpan,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-node';
import { chain, defineTask, type Metadata, parallel } from 'millrace/client';
import { Correlation, Tracing, type TracingOptions } from 'millrace/telemetry';
import { pino } from 'pino';
import { beforeEach, describe, expect, it } from 'vitest';
import { z } from 'zod';
import { aborted, range, record, setUp } from '../harness.js';
import { job } from './setup.js';

const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
const tracer = trace.getTracer('test');
beforeEach(() => exporter.reset());

function traced(options?: TracingOptions) {
  const tracing = new Tracing(options);
  const { client, newServer, newClient } = setUp({ onEnqueue: tracing.onEnqueue });
  const server = newServer({ queues: ['*'] });
  tracing.watch(server).watch(server);
  return { client, server, newClient };
}

function inSpan<T>(name: string, work: () => Promise<T>): Promise<T> {
  return tracer.startActiveSpan(name, (span) => work().finally(() => span.end()));
}

function named(prefix: string): ReadableSpan[] {
  return exporter.getFinishedSpans().filter(({ name }) => name.startsWith(prefix));
}

async function attempts(count: number): Promise<ReadableSpan[]> {
  await until(() => named('process').length >= count);
  return named('process');
}

/** The names from the root of its trace down to a span. */
function pathTo(span: ReadableSpan | undefined): string {
  const parent = named('').find((other) => other.spanContext().spanId === span?.parentSpanContext?.spanId);
  return `${parent ? `${pathTo(parent)} > ` : ''}${span?.name}`;
}

function traces(): number {
  return new Set(named('').map((span) => span.spanContext().traceId)).size;
}

describe('spans', () => {
  it('follow a task from its enqueue through a retry to its follow-up', async () => {
    const { client, server } = traced();
    server.handle(job, async (what, ctx) => {
      if (what === 'last') return;
      if (ctx.attempt === 1) throw new RangeError('Too far');
      await inSpan('query', async () => {});
      await ctx.enqueue(job, 'last', { queue: 'next' });
    });
    await server.start();
    const { id } = await inSpan('request', () => client.enqueue(job, 'first', { backoff: 20 }));
    await attempts(3);

    const [send] = named('send default');
    const [failed, succeeded] = named('process default');
    const common = {
      'messaging.system': 'millrace',
      'messaging.destination.name': 'default',
      'messaging.message.id': id,
    };
    expect(send?.kind).toBe(SpanKind.PRODUCER);
    expect(send?.attributes).toEqual({
      ...{ ...common, 'messaging.operation.name': 'send', 'messaging.operation.type': 'send' },
      'millrace.task.type': 'job',
    });
    expect(failed).toMatchObject({
      kind: SpanKind.CONSUMER,
      status: { code: SpanStatusCode.ERROR, message: 'Too far' },
      links: [{ context: { spanId: send?.spanContext().spanId } }],
      events: [{ name: 'exception', attributes: { 'exception.type': 'RangeError' } }],
      attributes: {
        ...{ ...common, 'messaging.operation.type': 'process', 'messaging.client.id': server.id },
        ...{ 'error.type': 'RangeError', 'millrace.task.outcome': 'retry', 'millrace.task.retry_in': 0.02 },
      },
    });
    expect(succeeded?.status.code).toBe(SpanStatusCode.UNSET);
    expect(succeeded?.attributes).toMatchObject({ 'millrace.task.attempt': 2, 'millrace.task.outcome': 'completed' });
    expect(pathTo(named('query')[0])).toBe('request > send default > process default > query');
    expect(pathTo(named('process next')[0])).toBe(
      'request > send default > process default > send next > process next',
    );
    expect(traces()).toBe(1);
  });

  it('keep the steps and children of a workflow in one trace, also outside any span', async () => {
    const { client, server } = traced();
    server.handle(job, async (what, ctx) => {
      if (what === 'parent') await ctx.waitFor(await ctx.spawn('one', job.with('child', { queue: 'kids' })));
    });
    await server.start();
    const flow = await client.submit(
      chain(parallel(job.with('a'), job.with('b')), job.with('parent', { queue: 'join' })),
    );
    await flow.result();
    await until(() => named('process join').some((span) => span.attributes['millrace.task.outcome'] === 'completed'));

    expect(traces()).toBe(1);
    expect(named('send default')).toMatchObject([{ attributes: { 'messaging.batch.message_count': 3 } }]);
    expect(named('process join')[0]?.attributes).toMatchObject({
      'millrace.workflow.id': flow.id,
      'millrace.workflow.step': 2,
    });
    const path = 'send default > create join > process join > send join > create kids > process kids';
    expect(pathTo(named('process kids')[0])).toBe(path);
    expect(named('process').filter(({ status }) => status.code === SpanStatusCode.ERROR)).toEqual([]);
  });

  it('are not mixed up among tasks that run together, with or without a context', async () => {
    const { client, server, newClient } = traced();
    server.handle(job, (name) => new Promise(setImmediate).then(() => inSpan(`inner ${name}`, async () => {})));
    await Promise.all(range(20).map((n) => inSpan(`outer ${n}`, () => client.enqueue(job, `${n}`))));
    await newClient({ onEnqueue: [] }).enqueue(job, 'bare', { metadata: { traceparent: 7 }, partitions: 2 });
    await inSpan('start', () => server.start());
    await attempts(21);
    for (const n of range(20)) {
      const inner = named('inner').find(({ name }) => name === `inner ${n}`);
      expect(pathTo(inner)).toBe(`outer ${n} > send default > process default > inner ${n}`);
    }
    expect(pathTo(named('inner bare')[0])).toBe('process default > inner bare');
    expect(named('process').filter(({ attributes }) => attributes['messaging.destination.partition.id'])).toHaveLength(
      1,
    );
  });

  it('follow a handler into its thread and back', async () => {
    const { client, server } = traced();
    server.handle('threaded', { module: new URL('./threaded.ts', import.meta.url), threads: 1 }).handle(job, () => {});
    await server.start();
    for (const queue of ['one', 'two']) await inSpan(queue, () => client.enqueue('threaded', queue));
    await attempts(4);
    for (const queue of ['one', 'two']) {
      const path = `${queue} > send default > process default > send ${queue} > process ${queue}`;
      expect(pathTo(named(`process ${queue}`)[0])).toBe(path);
    }
  });

  it('show the failures that no handler throws', async () => {
    const { client, server } = traced();
    server.handle(defineTask('strict', { schema: z.string() }), () => {}).handle(job, (_, ctx) => aborted(ctx.signal));
    await client.enqueue('unknown', null, { maxRetries: 0 });
    await client.enqueue('strict', 7);
    await client.enqueue(job, 'slow', { timeout: 10, maxRetries: 0 });
    await client.enqueue(job, 'late', { deadline: new Date(Date.UTC(2020, 0)) });
    await server.start();
    const types = (await attempts(4)).map(({ attributes }) => attributes['error.type']);
    expect(types.sort()).toEqual(['DEADLINE_EXCEEDED', 'INVALID_PAYLOAD', 'TIMEOUT', 'UNKNOWN_TYPE']);
    expect(named('process').map(pathTo)).toEqual(Array(4).fill('send default > process default'));
  });

  it('end when a task snoozes or the server stops, as no failure', async () => {
    const { client, server } = traced();
    const active = record(server, 'active');
    server.handle(job, (what, ctx) => (what === 'snooze' ? ctx.snooze('1h') : aborted(ctx.signal)));
    await client.enqueueMany([job.with('snooze'), job.with('long')]);
    await server.start();
    await until(() => active.length === 2);
    await server.stop();
    const ended = { status: { code: SpanStatusCode.UNSET }, attributes: { 'millrace.task.outcome': 'released' } };
    expect(named('process')).toMatchObject([ended, ended]);
  });

  it('show an enqueue that was refused, also by a later hook', async () => {
    const tracing = new Tracing();
    const { client, newClient } = setUp({ onEnqueue: tracing.onEnqueue });
    await client.enqueue(job, 'a', { key: 'k' });
    await expect(client.enqueue(job, 'b', { key: 'k', refuseIfBusy: true })).rejects.toThrow();
    const spoil = ({ metadata }: { metadata: Metadata }) => void Object.assign(metadata, { bad: {} });
    for (const hook of [spoil, () => JSON.parse('{')]) {
      await expect(newClient({ onEnqueue: [tracing.onEnqueue, hook] }).enqueue(job, 'c')).rejects.toThrow();
    }
    const types = named('send').map(({ attributes }) => attributes['error.type']);
    expect(types).toEqual([undefined, 'KEY_BUSY', 'INVALID_OPTION', 'SyntaxError']);
  });

  it('can begin a trace for each attempt, linked to the enqueue', async () => {
    const { client, server } = traced({ continueTrace: false });
    await server.handle(job, () => {}).start();
    await client.enqueue(job, 'a');
    const [attempt] = await attempts(1);
    expect(traces()).toBe(2);
    expect(attempt?.links[0]?.context.spanId).toBe(named('send')[0]?.spanContext().spanId);
  });

  it("keep the producer's choice not to sample", async () => {
    const { server, newClient } = traced();
    const { onEnqueue } = new Tracing({ tracerProvider: new NodeTracerProvider({ sampler: new AlwaysOffSampler() }) });
    await server.handle(job, () => trace.getActiveSpan()?.isRecording()).start();
    expect(await newClient({ onEnqueue }).call(job, 'a')).toBe(false);
  });

  it('carry baggage, unless the task would be refused for it', async () => {
    const { client, server } = traced();
    await server.handle(job, () => propagation.getActiveBaggage()?.getEntry('tenant')?.value.length ?? 0).start();
    const baggage = propagation.createBaggage({ tenant: { value: 'x'.repeat(3000) } });
    const call = (metadata: Metadata) =>
      context.with(propagation.setBaggage(context.active(), baggage), () => client.call(job, 'a', { metadata }));
    expect([await call({}), await call({ note: 'y'.repeat(6000) })]).toEqual([3000, 0]);
    expect((await attempts(2)).map(pathTo)).toEqual(Array(2).fill('send default > process default'));
  });

  it('refuse bad options', () => {
    expect(() => new Tracing({ provider: {} } as never)).toThrow("Did you mean 'tracerProvider'?");
    expect(() => new Tracing({ tracerProvider: {} as never })).toThrow('getTracer must be a function');
    expect(() => setUp({ onEnqueue: [new Tracing() as never] })).toThrow('onEnqueue[0] must be a function');
  });
});

describe('a correlation id', () => {
  it("goes from a request through tasks and their follow-ups into every log line, with the trace's", async () => {
    const [correlation, tracing, lines] = [new Correlation(), new Tracing(), [] as string[]];
    const logger = pino({ mixin: correlation.logFields }, { write: (line) => lines.push(line) });
    const { client, newServer } = setUp({ onEnqueue: [correlation.onEnqueue, tracing.onEnqueue] });
    const server = newServer({ logger });
    tracing.watch(server);
    correlation.watch(server);
    server.handle(job, async (what, ctx) => {
      ctx.log.info(`task ${what}`);
      logger.info(`library ${what}`);
      if (what.endsWith('!')) throw new Error(what);
      await ctx.enqueue(job, `${what}!`, { maxRetries: 0 });
    });
    await server.start();
    await Promise.all(['a', 'b'].map((id) => correlation.run(id, () => client.enqueue(job, id))));
    await until(() => lines.length === 10);

    for (const line of lines) {
      const { msg, err, correlationId } = JSON.parse(line);
      expect(correlationId).toBe((err?.message ?? msg.split(' ')[1])[0]);
      expect(line.split('"correlationId"')).toHaveLength(2);
    }
    const { trace_id, span_id } = JSON.parse(lines.find((line) => line.includes('library a"')) as string);
    const span = (await attempts(4)).find((one) => one.spanContext().spanId === span_id);
    expect(span?.spanContext().traceId).toBe(trace_id);
    expect(span?.attributes['messaging.message.conversation_id']).toBe('a');
    expect(correlation.logFields()).toEqual({});
  });

  it("is the task's or workflow's own where there is none, and never replaces one that is given", async () => {
    const correlation = new Correlation();
    const { client, newServer } = setUp({ onEnqueue: correlation.onEnqueue });
    const server = newServer().handle(job, () => correlation.id);
    correlation.watch(server);
    await server.start();
    expect(await client.call(job, 'a', { id: 'own' })).toBe('own');
    expect(await correlation.run('outer', () => client.call(job, 'a', { metadata: { correlationId: 7 } }))).toBe('7');
    const flow = await client.submit(parallel(job.with('a'), job.with('b')));
    expect(await flow.result()).toEqual([flow.id, flow.id]);
  });

  it('takes a header as it comes', () => {
    const correlation = new Correlation();
    const idFor = (header: string | string[] | undefined) => correlation.run(header, () => correlation.id);
    expect([idFor(['a', 'b']), idFor('a\nb')]).toEqual(['a', 'a\uFFFDb']);
    expect(idFor('x'.repeat(10_000))).toHaveLength(203);
    for (const missing of [undefined, '', []]) expect(idFor(missing)).toMatch(/^[\da-f-]{36}$/);
  });
});
