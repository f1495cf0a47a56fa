import { MillraceError } from '@millrace/core';
import {
  asDefinition,
  checkFunction,
  checkType,
  type Definition,
  invalid,
  nearest,
  patternMatcher,
  show,
} from '@millrace/core/internal';
import type { Run } from '../processor/run.js';
import { ThreadedHandler, type ThreadHandler } from '../threads/handler.js';
import type { Context } from './context.js';

/** Runs one attempt of a task. Returning completes the task, and throwing fails the attempt. */
export type Handler<Payload = unknown, Result = unknown> = (
  payload: Payload,
  ctx: Context<Payload>,
) => Result | Promise<Result>;

/** Wraps every handler. `next()` gives the result, which stands unless the middleware returns another. */
export type Middleware = (ctx: Context, next: () => Promise<unknown>) => unknown;

export interface Route {
  /** With the schemas and the backoff function. A pattern has none. */
  readonly definition: Definition | undefined;
  readonly handler: Handler;
}

/** Finds the handler of a type: the exact one first, then that of the longest pattern. */
export class Router {
  readonly threaded: ThreadedHandler[] = [];
  readonly #exact = new Map<string, Route>();
  readonly #patterns: { pattern: string; matches: (type: string) => boolean; route: Route }[] = [];
  readonly #middleware: Middleware[] = [];

  add(task: unknown, given: Handler | ThreadHandler): void {
    const threaded = typeof given === 'object' && given !== null ? new ThreadedHandler(given) : undefined;
    const handler = threaded?.handle ?? checkFunction('The handler', given as Handler);
    const name = typeof task === 'string' ? task : asDefinition(task).type;
    if (this.names().includes(name)) throw invalid('The type', name, 'must have only one handler');
    if (name.includes('*')) {
      checkType(name.replaceAll('*', '_'));
      this.#patterns.push({ pattern: name, matches: patternMatcher(name), route: { definition: undefined, handler } });
      this.#patterns.sort((a, b) => b.pattern.length - a.pattern.length);
    } else {
      this.#exact.set(name, { definition: asDefinition(task), handler });
    }
    if (threaded) this.threaded.push(threaded);
  }

  use(middleware: Middleware): void {
    this.#middleware.push(checkFunction('The middleware', middleware));
  }

  names(): string[] {
    return [...this.#exact.keys(), ...this.#patterns.map(({ pattern }) => pattern)];
  }

  find(type: string): Route {
    const route = this.#exact.get(type) ?? this.#patterns.find(({ matches }) => matches(type))?.route;
    if (route) return route;
    const guess = nearest(type, this.names());
    const advice = guess ? `Did you mean '${guess}'?` : 'Add one with server.handle(), or deploy a worker that has it.';
    throw new MillraceError('UNKNOWN_TYPE', `This server has no handler for ${show(type)}. ${advice}`, { value: type });
  }

  /** Calls a run's handler inside the middleware. */
  call(run: Run, ctx: Context): unknown {
    const { handler } = run.route as Route;
    if (this.#middleware.length === 0) return handler(ctx.payload, ctx);
    const untilSuspended: Handler = (payload) =>
      new Promise((resolve, reject) => {
        run.onSuspend = resolve;
        Promise.resolve(handler(payload, ctx)).then(resolve, reject);
      });
    return this.#callFrom(0, untilSuspended, ctx);
  }

  async #callFrom(index: number, handler: Handler, ctx: Context): Promise<unknown> {
    const middleware = this.#middleware[index];
    if (!middleware) return handler(ctx.payload, ctx);
    let unfinished: Promise<unknown> | undefined;
    let result: unknown;
    const own = await middleware(ctx, () => {
      const inner = this.#callFrom(index + 1, handler, ctx);
      const finish = (value: unknown): void => {
        if (unfinished === inner) [unfinished, result] = [undefined, value];
      };
      unfinished = inner;
      inner.then(finish, () => finish(undefined));
      return inner;
    });
    // A middleware that forgot to wait for `next()` must not complete a task that is still running.
    if (unfinished) await unfinished;
    return own === undefined ? result : own;
  }
}
