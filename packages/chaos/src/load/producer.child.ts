import { Client, chain, EnqueueError, EnqueueManyError, parallel } from '@millrace/client';
import { type Answer, now } from '../ledger/writer.js';
import { setUpChild, tell, untilOrder } from './setup.js';
import * as tasks from './tasks.js';

const MAX_UNANSWERED = 3000;

const { name: producer, connection, ledger, random, rate } = setUpChild();
const client = new Client(connection);
let [sent, unanswered, confirmed] = [0, 0, 0];

function answerOf(error: unknown, index: number): Answer {
  if (error instanceof EnqueueManyError) {
    const outcome = error.outcomes[index];
    return outcome === 'stored' ? 'confirmed' : outcome === 'not-stored' ? 'refused' : 'maybe';
  }
  if (!(error instanceof EnqueueError)) void ledger.write('error', `${error}`);
  return error instanceof EnqueueError && !error.maybeStored ? 'refused' : 'maybe';
}

async function send(names: string[], store: (first: string) => Promise<unknown>): Promise<void> {
  const sentAt = now();
  sent += names.length;
  unanswered += names.length;
  const answers = await store(names[0] as string).then(
    () => names.map((): Answer => 'confirmed'),
    (error) => names.map((_, index) => answerOf(error, index)),
  );
  unanswered -= names.length;
  for (const [index, answer] of answers.entries()) {
    if (answer === 'confirmed') confirmed++;
    void ledger.write('sent', names[index] as string, sentAt, answer);
  }
}

const unique = (): string => `${producer}-${sent}`;
const series = (key: string, length: number): string[] => Array.from({ length }, (_, i) => `${key}/${unique()}-${i}`);

function sendDelayed(): Promise<void> {
  const delay = random.between(50, 2000);
  return send([`delayed/${delay}/${unique()}`], (name) => client.enqueue(tasks.plain, name, { delay }));
}

function sendOrdered(): Promise<void> {
  return send([`ordered/${producer}-${random.between(0, 20)}/${sent}`], (name) => client.enqueue(tasks.ordered, name));
}

function sendMember(): Promise<void> {
  return send([`member/${random.between(0, 12)}/${unique()}`], (name) => client.enqueue(tasks.member, name));
}

/** Limited tasks come in bursts, or no limit would ever be reached. */
function sendBurst(task: typeof tasks.limited, names: string[]): Promise<void> {
  return send(names, () => client.enqueueMany(names.map((name) => task.with(name))));
}

function sendWorkflow(): Promise<void> {
  const stages = tasks.STAGES.map((stage) => stage.map((step) => `step/${unique()}/${step}`));
  const steps = stages.map((stage) =>
    parallel(stage.map((name) => tasks.step.with(name, { queue: random.pick(['other', 'bulk']) }))),
  );
  return send(stages.flat(), () => client.submit(chain(steps), { retention: 1000 }));
}

/** Chances in a thousand. The rest are plain tasks. */
const MIX: [chance: number, send: () => Promise<void>][] = [
  [90, sendDelayed],
  [90, sendOrdered],
  [60, sendMember],
  [10, sendWorkflow],
  [2, () => sendBurst(tasks.limited, series(`limited/${random.between(0, 12)}`, 20))],
  [1, () => sendBurst(tasks.metered, series(`metered/${unique()}`, 20))],
];

function sendOne(): Promise<void> {
  let draw = random.between(0, 1000);
  for (const [chance, sendKind] of MIX) {
    draw -= chance;
    if (draw < 0) return sendKind();
  }
  return send([`plain/${unique()}`], (name) => client.enqueue(tasks.plain, name));
}

const [beginning, stopping] = [untilOrder('begin'), untilOrder('stop')];
tell('ready');
await beginning;
const begunAt = now();
const timer = setInterval(() => {
  // Paced by confirmations, so that what an outage refused is made up for, at up to twice the rate.
  const room = Math.min(((now() - begunAt) / 1000) * rate - confirmed, MAX_UNANSWERED) - unanswered;
  for (const limit = sent + Math.min(room, rate / 20); sent < limit; ) void sendOne();
  tell(confirmed);
}, 25);
await stopping;
clearInterval(timer);
await client.close();
process.disconnect();
