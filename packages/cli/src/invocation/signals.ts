import { constants } from 'node:os';

/** Why a command was told to stop. */
export class Interruption extends Error {
  readonly exitCode: number;

  constructor(signal: NodeJS.Signals) {
    super(`Stopped by ${signal}.`);
    this.exitCode = 128 + (constants.signals[signal] ?? 13);
  }
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** Under `npx` or `npm run`, one Ctrl-C arrives twice: from the terminal and from npm. */
const ECHO_TIME = 500;

/** Aborts at the first SIGINT or SIGTERM, or when the output fails. A second signal ends the process at once. */
export function watchProcess(): { signal: AbortSignal; release(): void } {
  const controller = new AbortController();
  let firstAt: number | undefined;
  const onSignal = (name: NodeJS.Signals): void => {
    const interruption = new Interruption(name);
    firstAt ??= performance.now();
    if (performance.now() - firstAt > ECHO_TIME) process.exit(interruption.exitCode);
    controller.abort(interruption);
  };
  const onOutputError = (error: NodeJS.ErrnoException): void => {
    controller.abort(error.code === 'EPIPE' ? new Interruption('SIGPIPE') : error);
  };
  for (const name of STOP_SIGNALS) process.on(name, onSignal);
  // These two stay, because a failed write is reported after the command has ended.
  process.stdout.on('error', onOutputError);
  process.stderr.on('error', () => {});
  return {
    signal: controller.signal,
    release() {
      for (const name of STOP_SIGNALS) process.off(name, onSignal);
    },
  };
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
