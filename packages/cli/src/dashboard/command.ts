import type { Command } from 'commander';
import type { Context } from '../invocation/context.js';
import { examples } from '../invocation/flags.js';
import { whenAborted } from '../invocation/signals.js';
import { createLogger } from '../worker/log.js';
import { type DashboardFlags, startDashboard, withDashboardSettings } from './serve.js';

export function define(command: Command, context: Context): void {
  examples(withDashboardSettings(command), [
    'dashboard',
    'dashboard --read-only --port 9000',
    'dashboard --host 0.0.0.0 --password-file /run/secrets/dashboard',
  ]).action(async (flags: DashboardFlags) => {
    const { terminal } = context;
    const url = await startDashboard(context, flags, await context.connection(), createLogger(context, {}));
    if (terminal.json) terminal.jsonLine({ dashboard: url });
    else terminal.lines([`The dashboard is at ${url}`]);
    await whenAborted(context.signal);
  });
}
