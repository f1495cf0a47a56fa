import { expect, it } from 'vitest';
import { Ledger } from '../ledger/ledger.js';
import type { Answer, Entry } from '../ledger/writer.js';
import { QUEUE_CONCURRENCY } from '../load/tasks.js';
import { check, type Promised } from './checks.js';
import type { Remains } from './evidence.js';

/** A task with the start of each of its runs. A run takes 10 ms, and is accepted unless `fenced` lists it. */
type Task = { name: string; starts: number[]; answer?: Answer; fenced?: number[] };
type History = { tasks?: Task[]; entries?: Entry[]; ticks?: number[]; remains?: Partial<Remains> };

function brokenBy({ tasks = [], entries = [], ticks = [], remains }: History): Promised[] {
  let run = 0;
  const lines = tasks.flatMap(({ name, starts, answer = 'confirmed', fenced }): Entry[] => [
    ['sent', name, 0, answer],
    ...starts.flatMap((at): Entry[] => {
      const [number, accepted] = [run++, !fenced?.includes(at)];
      const settled: Entry[] = accepted ? [['settled', number, at + 11]] : [];
      return [['start', number, at, name], ['end', number, at + 10, true], ...settled];
    }),
  ]);
  const ledger = new Ledger();
  ledger.add('worker', [...lines, ...entries]);
  const completions = tasks.filter(({ starts }) => starts.length > 0).length;
  const violations = check({ ledger, ticks, remains: { keys: [], unfinished: {}, completions, ...remains } });
  return [...violations].flatMap(([promise, found]) => (found.length > 0 ? promise : []));
}

const task = (name: string, ...starts: number[]): Task => ({ name, starts });
const together = (count: number, name: (n: number) => string): Task[] =>
  Array.from({ length: count }, (_, n) => task(name(n), 0));
const workflow = (joinAt: number[]): Task[] => [
  task('step/w/first', 0),
  ...['a', 'b', 'c'].map((step) => task(`step/w/${step}`, 20)),
  { ...task('step/w/join', ...joinAt), answer: 'maybe' },
];
const batch = (name: string): Entry => ['batch', name, ['member/g/1']];

it('passes a history with repeats that were fenced off, uncertain tasks and limits that are just reached', () => {
  const tasks: Task[] = [
    { ...task('ordered/k/1', 0, 25), fenced: [25] },
    task('ordered/k/2', 20),
    { ...task('plain/uncertain'), answer: 'maybe' },
    { ...task('plain/refused'), answer: 'refused' },
    ...together(3, (n) => `limited/k/${n}`),
    ...together(4, (n) => `metered/k/${n}`),
    task('metered/k/4', 50),
    ...[task('delayed/100/1', 100), task('tick/100', 0), task('member/g/1'), ...workflow([40])],
  ];
  expect(brokenBy({ tasks, entries: [batch('batch/1'), batch('batch/1')], ticks: [100] })).toEqual([]);
});

it.each<[string, Promised, History]>([
  ['a task that never ran', 'no confirmed task lost', { tasks: [task('plain/1')] }],
  ['two accepted runs', 'none settled twice', { tasks: [task('plain/1', 0, 20)] }],
  ['a completion that only Redis saw', 'none settled twice', { remains: { completions: 1 } }],
  ['a refused task that ran', 'no refused task ran', { tasks: [{ ...task('plain/1', 0), answer: 'refused' }] }],
  ['a crowded key', 'no limit exceeded', { tasks: together(4, (n) => `limited/k/${n}`) }],
  ['a crowded queue', 'no limit exceeded', { tasks: together(QUEUE_CONCURRENCY + 1, (n) => `limited/${n}/1`) }],
  ['a burst that is too large', 'no limit exceeded', { tasks: together(5, (n) => `metered/k/${n}`) }],
  ['an overtaken task', 'no order broken', { tasks: [task('ordered/k/1', 20), task('ordered/k/2', 0)] }],
  ['ordered tasks that overlap', 'no order broken', { tasks: [task('ordered/k/1', 0), task('ordered/k/2', 5)] }],
  ['an early start', 'no delay cut short', { tasks: [task('delayed/100/1', 50)] }],
  ['a missing tick', 'one task per tick', { ticks: [100] }],
  ['a stray tick', 'one task per tick', { tasks: [task('tick/150', 0)] }],
  ['a member in no batch', 'each member in one batch', { tasks: [task('member/g/1')] }],
  ['one in two', 'each member in one batch', { tasks: [task('member/g/1')], entries: [batch('b/1'), batch('b/2')] }],
  ['half a workflow', 'workflows whole and in order', { tasks: workflow([]) }],
  ['an early join', 'workflows whole and in order', { tasks: workflow([25]) }],
  ['a stray key', 'no key leaked', { remains: { keys: ['chaos:{q}:task:1'] } }],
  ['a dead letter', 'no key leaked', { remains: { unfinished: { 'q dead': 1 } } }],
  ['an error', 'no crash or stray error', { entries: [['error', 'TypeError']] }],
])('finds %s', (_, promise, history) => {
  expect(brokenBy(history)).toEqual([promise]);
});
