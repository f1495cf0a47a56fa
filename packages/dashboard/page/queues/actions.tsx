import { address, send, sendLong } from '../data/api.js';
import { sumOf } from '../data/live.js';
import { go } from '../data/place.js';
import { STATES, type Stats } from '../data/types.js';
import { Button, Field, type FormValues } from '../ui/controls.js';
import { ask } from '../ui/dialog.js';
import { formatCount, formatExactDuration, formatRates, plural } from '../ui/format.js';
import { act } from '../ui/toasts.js';

export function PauseButton({ stats: { queue, paused, heldUntil }, bare }: { stats: Stats; bare?: boolean }) {
  const [verb, label] = paused || heldUntil ? ['resume', 'Resume'] : ['pause', 'Pause'];
  return (
    <Button
      label={bare ? `${label} ${queue}` : label}
      icon={verb === 'pause' ? 'pause' : 'play'}
      kind={bare ? 'quiet' : undefined}
      bare={bare}
      onClick={() => act(send('POST', address(`/queues/:queue/${verb}`, { queue })), `${label}d ${queue}`)}
    />
  );
}

export function describeLimits({ limits: { concurrency, rateLimit, maxPending } }: Stats): string[] {
  return [
    concurrency && `${formatCount(concurrency)} at once`,
    formatRates(rateLimit),
    maxPending && `at most ${formatCount(maxPending)} pending`,
  ].filter((text) => typeof text === 'string');
}

function parseRates(text: string) {
  return text.split(',').map((rule) => {
    const [, limit, per, burst] = /^\s*([\d.]+)\s*(?:per|\/)\s*(.+?)(?:\s+burst\s+([\d.]+))?\s*$/.exec(rule) ?? [];
    if (!per) throw new Error('Write the rate limit like “100 per 1m”, or “100 per 1m burst 10”.');
    return { limit: Number(limit), per: /^\d/.test(per) ? per : `1${per}`, burst: burst ? Number(burst) : undefined };
  });
}

export function editLimits({ queue, limits, partitions }: Stats): void {
  const rates = limits.rateLimit?.map(
    ({ limit, per, burst }) => `${limit} per ${formatExactDuration(per)}${burst === limit ? '' : ` burst ${burst}`}`,
  );
  const toLimits = ({ concurrency, maxPending, rateLimit }: FormValues) => ({
    concurrency: concurrency ? Number(concurrency) : null,
    maxPending: maxPending ? Number(maxPending) : null,
    rateLimit: rateLimit?.trim() ? parseRates(rateLimit) : null,
  });
  const number = { type: 'number', min: 1, placeholder: 'No limit' } as const;
  ask({
    title: `Limits of ${queue}`,
    text: `They take effect at once, over all servers${partitions.length > 0 ? ', for each partition' : ''}.`,
    fields: (
      <>
        <Field label="Tasks running at once" name="concurrency" initial={limits.concurrency} {...number} />
        <Field label="Most pending tasks" name="maxPending" initial={limits.maxPending} {...number} />
        <Field
          label="Rate limit"
          name="rateLimit"
          initial={rates?.join(', ')}
          placeholder="No limit"
          hint="Such as 100 per 1m, 5 per 1s burst 10"
        />
      </>
    ),
    confirm: 'Save',
    async submit(values) {
      await send('PATCH', address('/queues/:queue/limits', { queue }), toLimits(values));
      return `Saved the limits of ${queue}`;
    },
  });
}

export function deleteQueue(stats: Stats): void {
  const { queue } = stats;
  const tasks = sumOf(STATES, (state) => stats[state]);
  ask({
    title: `Delete the queue ${queue}?`,
    text: `This removes its ${plural(tasks, 'task')}, its workflows, limits and figures for good.`,
    fields: <Field label="Type the queue's name to confirm" name="name" required />,
    confirm: 'Delete queue',
    danger: true,
    async submit({ name }, job) {
      if (name !== queue) throw new Error(`That is not “${queue}”.`);
      await sendLong('DELETE', address('/queues/:queue', { queue, force: 'true' }), {}, job);
      go('#/');
      return `Deleted ${queue}`;
    },
  });
}
