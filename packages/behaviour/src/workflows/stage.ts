import { until } from '@millrace/fixture';
import { defineTask, Inspector, type WorkflowHandle, type WorkflowState } from 'millrace/client';
import { NonRetryableError, type ServerOptions } from 'millrace/server';
import { aborted, setUp } from '../harness.js';

/** Returns its payload. It dies while its payload is in `broken`, and runs until it is aborted while in `stuck`. */
export const echo = defineTask<string, string>('echo');
/** Returns `<payload>(<the results before it>)`. */
export const join = defineTask<string, string>('join');
export const AWAY = { queue: 'away' };
export const WAIT = { timeout: '60s' };

/** The harness, with an inspector and a server for the tasks above on the queues 'default' and 'away'. */
export function setUpStage(options?: Parameters<typeof setUp>[0]) {
  const harness = setUp(options);
  const ran: string[] = [];
  const [broken, stuck] = [new Set<string>(), new Set<string>()];

  function newServer(serverOptions?: ServerOptions) {
    const server = harness.newServer({ queues: { default: 1, away: 1 }, concurrency: 50, ...serverOptions });
    server.handle(echo, async (word, ctx) => {
      ran.push(word);
      if (broken.has(word)) throw new NonRetryableError(`${word} is broken`);
      return stuck.has(word) ? aborted(ctx.signal) : word;
    });
    server.handle(join, async (word, ctx) => {
      ran.push(word);
      const outcomes = await ctx.outcomes();
      return `${word}(${outcomes.map((outcome) => (outcome.state === 'completed' ? outcome.result : outcome.state))})`;
    });
    return server;
  }

  return { ...harness, inspector: harness.own(new Inspector(harness.connection)), newServer, ran, broken, stuck };
}

export function reaches(flow: WorkflowHandle, state: WorkflowState) {
  return until(async () => (await flow.info())?.state === state, { what: `the workflow to be ${state}` });
}
