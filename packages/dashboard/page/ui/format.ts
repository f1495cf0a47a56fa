const exact = new Intl.NumberFormat('en');
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const dateTime = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' });

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const;

export const formatCount = (count: number): string => exact.format(count);
export const formatShort = (count: number): string => compact.format(Math.round(count * 100) / 100);
export const formatDate = (time: string | number): string => dateTime.format(new Date(time));
export const formatClock = (time: string | number): string => clock.format(new Date(time));

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Such as `1h 30m`, in at most `parts` units. With all of them, it can be typed back in. */
export function formatDuration(milliseconds: number, parts = 2): string {
  if (milliseconds < 1000) return milliseconds > 0 ? `${Math.round(milliseconds)}ms` : '0s';
  if (milliseconds < 10_000 && parts === 2) return `${Math.round(milliseconds / 100) / 10}s`;
  let rest = milliseconds;
  const units = [...UNITS, ['ms', 1] as const].slice(0, parts > 2 ? 5 : 4);
  const first = units.findIndex(([, size]) => milliseconds >= size);
  return units
    .slice(first, first + parts)
    .flatMap(([unit, size]) => {
      const count = Math.floor(rest / size);
      rest -= count * size;
      return count > 0 ? [`${count}${unit}`] : [];
    })
    .join(' ');
}

export const formatExactDuration = (milliseconds: number): string => formatDuration(milliseconds, 5);

export function formatBytes(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Math.round((bytes / 1024 ** power) * 10) / 10} ${['B', 'KiB', 'MiB', 'GiB'][power]}`;
}

export function formatRates(rules: { limit: number; per: number }[] | undefined): string | undefined {
  return rules?.map(({ limit, per }) => `${formatCount(limit)} per ${formatDuration(per)}`).join(', ');
}

export function capital(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}
