import type { ComponentChildren } from 'preact';
import { now } from '../data/live.js';
import { Store, useStore } from '../data/store.js';
import { capital, formatCount, formatDate, formatDuration } from './format.js';

const seconds = new Store(0);
setInterval(() => document.hidden || seconds.set(seconds.value + 1), 1000);

/** `tone` is a state, whose colour it takes. */
export function Badge({ tone = 'cancelled', children }: { tone?: string; children: ComponentChildren }) {
  return (
    <span class="badge" data-tone={tone}>
      {children}
    </span>
  );
}

export function StateBadge({ state }: { state: string }) {
  return <Badge tone={state}>{capital(state)}</Badge>;
}

/** How long ago or how soon, with the exact time as its tip. */
export function Time({ at }: { at: string | undefined }) {
  useStore(seconds);
  if (at === undefined) return <Nothing />;
  const ahead = Date.parse(at) - now();
  const span = formatDuration(Math.abs(ahead), ahead > 60_000 ? 2 : 1);
  return (
    <time dateTime={at} title={formatDate(at)}>
      {Math.abs(ahead) < 1000 ? 'now' : ahead > 0 ? `in ${span}` : `${span} ago`}
    </time>
  );
}

export function Nothing() {
  return <span class="nothing">–</span>;
}

export function Count({ count, href, tone }: { count: number; href?: string; tone?: string }) {
  if (count === 0) return <span class="nothing">0</span>;
  if (!href) return <>{formatCount(count)}</>;
  return (
    <a class="count" href={href} data-tone={tone}>
      {formatCount(count)}
    </a>
  );
}

/** A bar of shares, each in the colour of a state. */
export function Meter({ shares, total, label }: { shares: Record<string, number>; total: number; label: string }) {
  const given = Object.entries(shares).filter(([, share]) => share > 0);
  return (
    <span class="meter" role="img" aria-label={label} title={label}>
      {given.map(([tone, share]) => (
        <span key={tone} data-tone={tone} style={{ width: `${(100 * share) / Math.max(total, share)}%` }} />
      ))}
    </span>
  );
}

export function Chips({ names }: { names: string[] }) {
  return (
    <span class="chips">
      {names.map((name) => (
        <code key={name}>{name}</code>
      ))}
    </span>
  );
}
