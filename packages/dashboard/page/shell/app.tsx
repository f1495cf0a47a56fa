import { useEffect, useErrorBoundary, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { loadSession, session } from '../data/api.js';
import { outage, snapshot, stayLive } from '../data/live.js';
import { type Place, place } from '../data/place.js';
import { useStore } from '../data/store.js';
import { DeadLetters } from '../dead/dead-letters.js';
import { Events } from '../events/events.js';
import { Groups } from '../flow/groups.js';
import { Keys } from '../flow/keys.js';
import { Overview } from '../queues/overview.js';
import { QueuePage } from '../queues/queue.js';
import { SchedulePage } from '../schedules/schedule.js';
import { Schedules } from '../schedules/schedules.js';
import { Servers } from '../servers/servers.js';
import { TaskPage } from '../tasks/task.js';
import { Questions } from '../ui/dialog.js';
import { formatClock } from '../ui/format.js';
import { Empty, Loading, Notice, Page } from '../ui/layout.js';
import { Toasts } from '../ui/toasts.js';
import { WorkflowPage } from '../workflows/workflow.js';
import { Workflows } from '../workflows/workflows.js';
import { Finder } from './finder.js';
import { onShortcut } from './shortcuts.js';
import { Sidebar } from './sidebar.js';
import { Entrance, SignIn } from './sign-in.js';

export function App() {
  const current = useStore(session);
  const [problem, setProblem] = useState<Error>();
  useEffect(() => {
    const timer = setTimeout(() => loadSession().catch(setProblem), problem ? 2000 : 0);
    return () => clearTimeout(timer);
  }, [problem]);

  if (!current) return problem ? <Entrance>{problem.message} Trying again…</Entrance> : <Loading />;
  if (current.access !== 'none') return <Shell />;
  return current.password ? <SignIn /> : <Entrance>You have no access to this dashboard.</Entrance>;
}

function Shell() {
  const current = useStore(place);
  const main = useRef<HTMLElement>(null);
  const shown = useRef(current.path);
  useEffect(stayLive, []);
  useEffect(() => {
    addEventListener('keydown', onShortcut);
    return () => removeEventListener('keydown', onShortcut);
  }, []);
  useLayoutEffect(() => {
    if (shown.current === current.path) return;
    shown.current = current.path;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [current.path]);

  return (
    <div class="shell">
      <button type="button" class="button skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <Sidebar />
      <main ref={main} tabIndex={-1}>
        <Outage />
        <View key={current.path} {...current} />
      </main>
      <Finder />
      <Questions />
      <Toasts />
    </div>
  );
}

function Outage() {
  const [reason, last] = [useStore(outage), snapshot.value];
  if (!reason) return null;
  return (
    <div class="outage" role="alert">
      <Notice kind="failure">
        <strong>{reason}</strong> {last && `These figures are from ${formatClock(last.at)}.`} Trying again…
      </Notice>
    </div>
  );
}

function View({ parts, query }: Place) {
  const [error] = useErrorBoundary();
  const [section = '', name, kind, id] = parts;
  if (error) return <Dud title="This view failed" text={String(error)} />;
  if (section === 'queues' && name) {
    if (!kind) return <QueuePage queue={name} query={query} />;
    if (kind === 'tasks' && id) return <TaskPage queue={name} id={id} />;
    if (kind === 'workflows' && id) return <WorkflowPage queue={name} id={id} />;
  }
  if (section === '') return <Overview />;
  if (section === 'dead') return <DeadLetters query={query} />;
  if (section === 'schedules') return name ? <SchedulePage id={name} /> : <Schedules query={query} />;
  if (section === 'workflows') return <Workflows query={query} />;
  if (section === 'groups') return <Groups query={query} />;
  if (section === 'keys') return <Keys query={query} />;
  if (section === 'servers') return <Servers />;
  if (section === 'events') return <Events query={query} />;
  return <Dud title="No such page" text="The link may have been cut short." />;
}

function Dud({ title, text }: { title: string; text: string }) {
  return (
    <Page title={title} trail={[['Overview', '#/']]}>
      <Empty icon="alert" title={text} />
    </Page>
  );
}
