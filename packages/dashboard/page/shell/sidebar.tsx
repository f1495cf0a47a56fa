import { useEffect, useState } from 'preact/hooks';
import { loadSession, send, session } from '../data/api.js';
import { outage, snapshot, sumOf } from '../data/live.js';
import { place, queueHref, wholeQueue } from '../data/place.js';
import { useStore } from '../data/store.js';
import { statusOf } from '../queues/status.js';
import { Button } from '../ui/controls.js';
import { formatShort } from '../ui/format.js';
import { Icon } from '../ui/icon.js';
import { Badge } from '../ui/marks.js';
import { toast } from '../ui/toasts.js';
import { finderIsOpen } from './finder.js';
import { SECTIONS } from './sections.js';
import { Brand } from './sign-in.js';
import { nextTheme, theme } from './theme.js';

/** The rest are in the overview and the finder. */
const MAX_QUEUES = 50;

export function Sidebar() {
  const [live, current] = [useStore(snapshot), useStore(place)];
  const [isOpen, setOpen] = useState(false);
  useEffect(() => place.watch(() => setOpen(false)), []);
  const [first = '', name = '', kind] = current.parts;
  const section = kind === 'workflows' ? kind : first;
  const queues = live?.queues ?? [];
  const counts: Record<string, number | undefined> = {
    dead: sumOf(queues, (stats) => stats.dead),
    servers: live?.servers.count,
  };

  return (
    <aside class="sidebar" data-open={isOpen}>
      <div class="spread">
        <a href="#/">
          <Brand />
        </a>
        <button
          type="button"
          class="button bare menu"
          aria-label="Menu"
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        >
          <Icon name={isOpen ? 'close' : 'menu'} />
        </button>
      </div>
      <button type="button" class="find" onClick={() => finderIsOpen.set(true)}>
        <Icon name="search" />
        Find a task
        <kbd>{/Mac|iP/.test(navigator.userAgent) ? '⌘K' : 'Ctrl K'}</kbd>
      </button>
      <nav aria-label="Main">
        {SECTIONS.map(({ path, label, icon }) => (
          <a key={path} href={`#/${path}`} aria-current={section === path && 'page'}>
            <Icon name={icon} />
            <span class="line">{label}</span>
            {!!counts[path] && <small class={path === 'dead' ? 'alarm' : ''}>{formatShort(counts[path])}</small>}
          </a>
        ))}
        {queues.length > 0 && <h2>Queues</h2>}
        {queues.slice(0, MAX_QUEUES).map((stats) => (
          <a
            key={stats.queue}
            href={queueHref(stats.queue)}
            aria-current={section === 'queues' && wholeQueue(name) === stats.queue && 'page'}
          >
            <i class="dot" data-tone={statusOf(stats).tone} title={statusOf(stats).label} />
            <span class="line">{stats.queue}</span>
            {stats.pending > 0 && <small title="Pending">{formatShort(stats.pending)}</small>}
          </a>
        ))}
        {queues.length > MAX_QUEUES && <a href="#/">and {queues.length - MAX_QUEUES} more</a>}
      </nav>
      <Footer isConnected={!!live} />
    </aside>
  );
}

function Footer({ isConnected }: { isConnected: boolean }) {
  const [who, problem, look] = [useStore(session), useStore(outage), useStore(theme)];
  const signOut = (): Promise<void> =>
    send('DELETE', '/session').then(loadSession, (error: Error) => toast(error.message, 'failure'));
  return (
    <footer>
      <span class="connection">
        <i class="dot" data-tone={problem ? 'dead' : isConnected ? 'completed' : 'cancelled'} />
        {problem ? 'Offline' : isConnected ? 'Live' : 'Connecting'}
      </span>
      {who?.access === 'read-only' && <Badge>Read-only</Badge>}
      <Button label={`Theme: ${look}`} icon="theme" kind="quiet" bare onClick={nextTheme} />
      {who?.signedIn && <Button label="Sign out" icon="leave" kind="quiet" bare onClick={signOut} />}
    </footer>
  );
}
