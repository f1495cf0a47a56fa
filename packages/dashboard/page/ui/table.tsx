import type { ComponentChildren } from 'preact';
import { useRef } from 'preact/hooks';
import { go, here, place } from '../data/place.js';
import { Button } from './controls.js';

export interface Column<Row> {
  title: string;
  /** `lead` names the row and `fill` takes the room that is left. On a phone each has a line to itself. */
  kind?: 'lead' | 'fill' | 'number' | 'check' | 'actions' | 'extra';
  head?: ComponentChildren;
  cell(row: Row): ComponentChildren;
}

interface TableProps<Row> {
  label: string;
  rows: Row[];
  columns: (Column<Row> | false)[];
  keyOf(row: Row): string;
}

const REACH = 4000;
let pointerMovedAt = 0;
addEventListener('pointermove', () => {
  pointerMovedAt = performance.now();
});

/** Whether a hand is about to act on a row, which must then not move from under it. */
export function isReaching(): boolean {
  const has = (state: string): boolean => !!document.querySelector(`:is(tbody, .errors) ${state}`);
  return has(':focus-visible') || (performance.now() - pointerMovedAt < REACH && has(':hover'));
}

/** A click anywhere on a row follows the link in its lead. */
function followRow(event: MouseEvent): void {
  const target = event.target as HTMLElement;
  if (target.closest('a, button, input, .check') || getSelection()?.toString()) return;
  target.closest('tr')?.querySelector<HTMLElement>('.lead a')?.click();
}

export function Table<Row>({ label, rows, columns, keyOf }: TableProps<Row>) {
  const shown = columns.filter((column) => column !== false);
  return (
    <div class="scroller">
      <table aria-label={label}>
        <thead>
          <tr>
            {shown.map(({ title, kind, head }) => (
              <th key={title} class={kind} scope="col">
                {head ?? <span class={kind === 'actions' ? 'unseen' : ''}>{title}</span>}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={keyOf(row)} onClick={followRow}>
              {shown.map(({ title, kind, cell }) => (
                <td key={title} class={kind} data-label={title}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** Cursors lead only forward, so the way back is remembered. From a shared link it leads to the first page. */
export function Pager({ next, children }: { next: string | null; children?: ComponentChildren }) {
  const { cursor } = place.value.query;
  const top = useRef<HTMLElement>(null);
  if (!next && !cursor && !children) return null;
  function turnTo(target: string | undefined): void {
    go(here({ cursor: target }));
    top.current?.closest('.card')?.scrollIntoView({ block: 'nearest' });
  }
  function forward(): void {
    earlier.set(next ?? '', cursor);
    turnTo(next ?? undefined);
  }
  return (
    <footer class="pager" ref={top}>
      <span class="muted">{children}</span>
      {(next || cursor) && (
        <div class="row">
          <Button label="Previous" icon="left" disabled={!cursor} onClick={() => turnTo(earlier.get(cursor ?? ''))} />
          <Button label="Next" icon="right" disabled={!next} onClick={forward} />
        </div>
      )}
    </footer>
  );
}

const earlier = new Map<string, string | undefined>();
