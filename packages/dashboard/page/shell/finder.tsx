import { useEffect, useState } from 'preact/hooks';
import { address } from '../data/api.js';
import { useQueues } from '../data/live.js';
import { go, queueHref, taskHref } from '../data/place.js';
import { useResource } from '../data/resource.js';
import { Store, useStore } from '../data/store.js';
import type { Task } from '../data/types.js';
import { Modal } from '../ui/dialog.js';
import { Icon, type IconName } from '../ui/icon.js';
import { SECTIONS } from './sections.js';

export const finderIsOpen = new Store(false);

interface Find {
  label: string;
  note: string;
  icon: IconName;
  href: string;
}

/** Jumps to a task by its id, to a queue or to a page. */
export function Finder() {
  return useStore(finderIsOpen) ? <OpenFinder /> : null;
}

function useFinds(text: string): Find[] {
  const [id, setId] = useState('');
  useEffect(() => {
    const timer = setTimeout(() => setId(text), 150);
    return () => clearTimeout(timer);
  }, [text]);
  const path = id && id === text ? address('/tasks/:id', { id }) : undefined;
  const tasks = useResource<{ tasks: Task[] }>(path, { isHeld: () => true }).data?.tasks ?? [];
  const places: Find[] = [
    ...(useQueues() ?? []).map(
      ({ queue }): Find => ({ label: queue, note: 'Queue', icon: 'inbox', href: queueHref(queue) }),
    ),
    ...SECTIONS.map(({ path, label, icon }) => ({ label, note: 'Page', icon, href: `#/${path}` })),
  ];
  return [
    ...tasks.map(
      (task): Find => ({
        label: task.type,
        note: `${task.state} in ${task.queue}`,
        icon: 'right',
        href: taskHref(task),
      }),
    ),
    ...places.filter(({ label }) => label.toLowerCase().includes(text.toLowerCase())),
  ].slice(0, 10);
}

function OpenFinder() {
  const [text, setText] = useState('');
  const [position, setPosition] = useState(0);
  const finds = useFinds(text.trim());
  const close = (): void => finderIsOpen.set(false);

  function onKeyDown(event: KeyboardEvent): void {
    const step = { ArrowDown: 1, ArrowUp: finds.length - 1 }[event.key];
    const chosen = event.key === 'Enter' ? finds[position] : undefined;
    if (step === undefined && !chosen) return;
    event.preventDefault();
    if (!chosen) return setPosition((position + (step ?? 0)) % finds.length || 0);
    close();
    go(chosen.href);
  }

  return (
    <Modal label="Find" kind="finder" onClose={close}>
      <div class="search">
        <Icon name="search" />
        <input
          role="combobox"
          aria-label="A task id, a queue or a page"
          aria-expanded
          aria-controls="finds"
          aria-activedescendant={`find-${position}`}
          placeholder="A task id, a queue or a page"
          value={text}
          onKeyDown={onKeyDown}
          onInput={(event) => {
            setText(event.currentTarget.value);
            setPosition(0);
          }}
        />
        <button type="button" class="button quiet bare" aria-label="Close" onClick={close}>
          <Icon name="close" />
        </button>
      </div>
      <div id="finds" role="listbox" aria-label="Finds">
        {finds.map(({ label, note, icon, href }, index) => (
          <a
            key={href}
            id={`find-${index}`}
            role="option"
            aria-selected={index === position}
            href={href}
            onClick={close}
          >
            <Icon name={icon} />
            <span class="line">{label}</span>
            <small>{note}</small>
          </a>
        ))}
      </div>
      {finds.length === 0 && <p class="padded muted">Nothing by that name. A task's id has to be given in full.</p>}
    </Modal>
  );
}
