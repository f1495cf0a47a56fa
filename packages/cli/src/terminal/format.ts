import type { ErrorInfo } from '@millrace/core';
import { type Span, type Style, styled } from './text.js';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const;

const STATE_STYLES: Record<string, Style> = {
  ...{ active: 'cyan', running: 'cyan', completed: 'green', retry: 'yellow', paused: 'yellow' },
  ...{ dead: 'red', failed: 'red', lost: 'red', cancelled: 'dim' },
};

export function formatCount(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** In its two largest units: `1h30m`. */
export function formatDuration(milliseconds: number): string {
  const index = UNITS.findIndex(([, size]) => milliseconds >= size);
  const [large, small] = [UNITS[index], UNITS[index + 1]];
  if (!large) return `${Math.round(milliseconds)}ms`;
  if (!small) return `${Math.floor(milliseconds / 100) / 10}s`;
  const rest = Math.floor((milliseconds % large[1]) / small[1]);
  return `${Math.floor(milliseconds / large[1])}${large[0]}${rest > 0 ? `${rest}${small[0]}` : ''}`;
}

export function formatRelative(time: Date | undefined): string {
  if (!time) return '';
  const ahead = Math.round((time.getTime() - Date.now()) / 1000) * 1000;
  if (ahead === 0) return 'now';
  return ahead > 0 ? `in ${formatDuration(ahead)}` : `${formatDuration(-ahead)} ago`;
}

/** In UTC, in the form that flags take. */
export function formatInstant(time: Date): string {
  return time.toISOString().replace(/\.\d+Z$/, 'Z');
}

export function formatTime(time: Date | undefined): string | undefined {
  return time && `${formatInstant(time)} (${formatRelative(time)})`;
}

export function formatBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['B', 'KiB', 'MiB', 'GiB'][power]}`;
}

export function formatRates(rates: readonly { limit: number; per: number; burst: number }[] | undefined): string {
  const each = rates?.map(
    ({ limit, per, burst }) => `${limit}/${formatDuration(per)}${burst === limit ? '' : `/${burst}`}`,
  );
  return each?.join(',') ?? '';
}

export function formatError(error: ErrorInfo | undefined): string {
  return error ? `${error.name}: ${error.message}` : '';
}

export function formatState(state: string): Span {
  return styled(STATE_STYLES[state], state);
}
