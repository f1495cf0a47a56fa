import { changes } from '../data/api.js';
import { Store, useStore } from '../data/store.js';
import { Icon } from './icon.js';

interface Toast {
  id: number;
  text: string;
  kind: 'success' | 'failure';
}

const toasts = new Store<Toast[]>([]);
let lastId = 0;

export function toast(text: string, kind: Toast['kind'] = 'success'): void {
  const id = ++lastId;
  toasts.set([...toasts.value.slice(-2), { id, text, kind }]);
  setTimeout(() => toasts.set(toasts.value.filter((it) => it.id !== id)), kind === 'failure' ? 10_000 : 4000);
}

/** Waits for a change, says how it went, and has the page read again. */
export async function act(change: Promise<unknown>, success: string): Promise<void> {
  await change.then(
    () => toast(success),
    (error: Error) => toast(error.message, 'failure'),
  );
  changes.set(changes.value + 1);
}

export function Toasts() {
  return (
    <div class="toasts" role="status">
      {useStore(toasts).map(({ id, text, kind }) => (
        <div key={id} class={`toast ${kind}`}>
          <Icon name={kind === 'success' ? 'check' : 'alert'} />
          {text}
        </div>
      ))}
    </div>
  );
}
