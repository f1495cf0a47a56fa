import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';
import type { ErrorInfo, Task } from '../data/types.js';
import { formatCount } from './format.js';
import { Icon } from './icon.js';
import { Notice } from './layout.js';
import { Meter, Nothing } from './marks.js';

const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*":?|-?\d[\d.e+-]*|true|false|null)/;
/** More than this would stall the page. Copying gives all of it. */
const MAX_SHOWN = 100_000;

export function prettyJson(value: unknown): string {
  return JSON.stringify(value, null, 2) ?? '';
}

function colour(json: string): ComponentChildren {
  return json.split(TOKEN).map((token, index) => {
    if (index % 2 === 0) return token;
    const kind = token.endsWith(':') ? 'name' : token.startsWith('"') ? 'text' : 'literal';
    return <span class={`json-${kind}`}>{token}</span>;
  });
}

export function Json({ value }: { value: unknown }) {
  const text = prettyJson(value);
  const coloured = useMemo(() => colour(text.slice(0, MAX_SHOWN)), [text]);
  if (value === undefined) return <p class="padded muted">None</p>;
  return (
    <pre class="code">
      {coloured}
      {text.length > MAX_SHOWN && <em>{`\n… and ${formatCount(text.length - MAX_SHOWN)} more characters`}</em>}
    </pre>
  );
}

type Holder = Pick<Task, 'payload' | 'unreadable'>;

function whyUnreadable(code: string): string {
  return { MISSING_KEY: 'Encrypted', PAYLOAD_TOO_LARGE: 'Too large for a list' }[code] ?? 'Unreadable';
}

/** A payload on one line. */
export function PayloadLine({ of: { payload, unreadable } }: { of: Holder }) {
  if (unreadable && payload === undefined) {
    return (
      <span class="sealed">
        <Icon name={unreadable.code === 'MISSING_KEY' ? 'lock' : 'alert'} />
        {whyUnreadable(unreadable.code)}
      </span>
    );
  }
  if (payload === undefined) return <Nothing />;
  return <code class="line muted">{JSON.stringify(payload).slice(0, 200)}</code>;
}

export function Payload({ of: { payload, unreadable } }: { of: Holder }) {
  if (!unreadable) return <Json value={payload} />;
  const shown = payload === undefined ? unreadable.preview : payload;
  const isEncrypted = unreadable.code === 'MISSING_KEY';
  return (
    <>
      <div class="padded">
        <Notice icon={isEncrypted ? 'lock' : 'alert'} kind={isEncrypted ? '' : 'warning'}>
          <strong>{whyUnreadable(unreadable.code)}.</strong> {unreadable.message}
        </Notice>
      </div>
      {shown !== undefined && <Json value={shown} />}
    </>
  );
}

/** The share that is done, if the progress is a number up to 100 or has a `percent`, or a `done` and a `total`. */
function shareOf(progress: unknown): number | undefined {
  if (typeof progress === 'number')
    return progress >= 0 && progress <= 100 ? progress / (progress < 1 ? 1 : 100) : undefined;
  const { percent, done, total } = (progress ?? {}) as Record<string, unknown>;
  if (typeof percent === 'number') return percent / 100;
  return typeof done === 'number' && typeof total === 'number' && total > 0 ? done / total : undefined;
}

export function ProgressBar({ progress }: { progress: unknown }) {
  const share = shareOf(progress);
  if (share === undefined) return null;
  const percent = `${Math.round(share * 100)}%`;
  return (
    <span class="gauge">
      <Meter shares={{ active: share }} total={1} label={`${percent} done`} />
      {percent}
    </span>
  );
}

export function ErrorLine({ error }: { error: ErrorInfo }) {
  return (
    <span class="line" title={error.message}>
      <span class="error-name">{error.name}</span> {error.message}
    </span>
  );
}

/** The frames of an error and of its causes. Those outside the application's own code are dimmed. */
export function Stack({ error }: { error: ErrorInfo }) {
  const lines: string[] = [];
  for (let link: ErrorInfo | undefined = error; link; link = link.cause) {
    lines.push(...`${link === error ? '' : 'Caused by '}${link.stack ?? `${link.name}: ${link.message}`}`.split('\n'));
  }
  return (
    <pre class="code stack">
      {lines.map((line) => (
        <span class={/^\s+at .*(node_modules|node:)/.test(line) ? 'nothing' : ''}>{`${line}\n`}</span>
      ))}
    </pre>
  );
}
