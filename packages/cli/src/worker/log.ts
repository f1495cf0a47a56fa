import { type Logger, pino } from 'pino';
import type { Context } from '../invocation/context.js';
import { cleanJson, type Line, type Style, styled } from '../terminal/text.js';
import type { WorkerFlags } from './settings.js';

const LEVELS: Record<number, [name: string, style: Style]> = {
  10: ['trace', 'dim'],
  20: ['debug', 'dim'],
  30: ['info', 'green'],
  40: ['warn', 'yellow'],
  50: ['error', 'red'],
  60: ['fatal', 'red'],
};

export function createLogger({ terminal, io }: Context, flags: WorkerFlags): Logger {
  const format = flags.logFormat ?? (io.stdout.isTTY && !terminal.json ? 'text' : 'json');
  const write = (line: string): void =>
    format === 'json' ? terminal.raw(cleanJson(line)) : terminal.lines(toText(line));
  return pino({ name: 'millrace', level: flags.logLevel ?? 'info' }, { write });
}

function toText(json: string): Line[] {
  const { level, time, msg = '', err, pid: _pid, hostname: _host, name: _name, ...rest } = JSON.parse(json);
  const [label, style] = LEVELS[level] ?? ['log', 'dim'];
  const word = (value: unknown): string =>
    typeof value === 'string' && /^\S+$/.test(value) ? value : JSON.stringify(value);
  const details = Object.entries(rest).map(([name, value]) => ` ${name}=${word(value)}`);
  const clock = new Date(time).toTimeString().slice(0, 8);
  const trace = err === undefined ? [] : String(err?.stack || err?.message || word(err)).split('\n');
  return [
    [styled('dim', `${clock} `), styled(style, label.padEnd(6)), String(msg), styled('dim', details.join(''))],
    ...trace.map((line) => `    ${line}`),
  ];
}
