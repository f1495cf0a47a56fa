import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from '@millrace/core';
import { serveDashboard } from '@millrace/dashboard';
import type { Command } from 'commander';
import type { Logger } from 'pino';
import type { Context } from '../invocation/context.js';
import { usage } from '../invocation/exit.js';
import { given, listOf, type Parser, port, setting } from '../invocation/flags.js';

export interface DashboardFlags {
  port?: number;
  host?: string;
  password?: string;
  passwordFile?: string;
  readOnly?: boolean;
  allowedHosts?: string[];
  trustProxy?: boolean;
  basePath?: string;
  title?: string;
}

export function withDashboardSettings(command: Command): Command {
  const add = <T>(flags: string, description: string, parse?: Parser<T>): Command =>
    command.addOption(setting(flags, description, parse, 'DASHBOARD_'));
  add('--port <port>', "The dashboard's port. Default: 8320", port);
  add('--host <address>', 'Default: 127.0.0.1. Any other needs a password');
  add('--password <password>', 'Other users of the machine can see flags, so prefer the variable');
  add('--password-file <path>', 'A file that holds the password');
  add('--read-only', 'Refuse every change');
  add('--allowed-hosts <names>', 'The names under which it may be reached', listOf(String));
  add('--trust-proxy', "Believe a reverse proxy's X-Forwarded headers");
  add('--base-path <path>', 'Serve it under this path');
  return add('--title <text>', 'Shown in the page, such as Production');
}

/** Serves it until the command ends, and gives its URL. */
export async function startDashboard(
  context: Context,
  flags: DashboardFlags,
  connection: ConnectionOptions,
  logger: Logger,
): Promise<string> {
  const { port, host, readOnly, allowedHosts, trustProxy, basePath, title } = flags;
  const settings = given({
    port,
    host,
    readOnly,
    allowedHosts,
    trustProxy,
    basePath,
    title,
    password: passwordOf(flags),
  });
  return context.own(await serveDashboard({ ...connection, logger, ...(await configured(context)), ...settings })).url;
}

function passwordOf({ password, passwordFile }: DashboardFlags): string | undefined {
  if (passwordFile === undefined) return password;
  if (password !== undefined) throw usage('Give the password or its file, not both.');
  return readFileSync(passwordFile, 'utf8').trim();
}

/** What no flag can give, such as `auth` and `redact`. */
async function configured({ flags }: Context): Promise<object | undefined> {
  if (flags.config === undefined) return undefined;
  const { loadModule } = await import('../modules/load.js');
  const { dashboard } = await loadModule(flags.config);
  if (dashboard === undefined || (typeof dashboard === 'object' && dashboard !== null)) return dashboard;
  throw usage(`The 'dashboard' of ${flags.config} must be an object with the dashboard's options.`);
}
