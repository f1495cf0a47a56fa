import type { Result } from './stage.js';

const EXAMPLES = 5;

const number = (value: number): string => value.toLocaleString('en-US');
const seconds = (time: number | undefined): string => (time === undefined ? '-' : `${(time / 1000).toFixed(2)} s`);

export function countViolations({ violations }: Result): number {
  return [...violations.values()].flat().length;
}

/** One line for a stage, or for all of them. */
export function summarise(results: readonly Result[]): string {
  const total = (of: (result: Result) => number): string => number(results.reduce((sum, own) => sum + of(own), 0));
  return [
    `${total((result) => result.answers.confirmed)} tasks confirmed`,
    `${total((result) => result.answers.maybe)} uncertain`,
    `${total((result) => result.answers.refused)} refused`,
    `${total((result) => result.recoveries.length)} faults`,
    `${total((result) => result.ranAgain)} tasks ran again`,
    `${total(countViolations)} violations`,
  ].join(', ');
}

export function recoveryTable(results: readonly Result[]): string {
  const recoveries = results.flatMap((result) => result.recoveries);
  const rows = [...new Set(recoveries.map(([kind]) => kind))].sort().map((kind) => {
    const own = recoveries.filter(([other]) => other === kind);
    const times = own.flatMap(([, time]) => time ?? []).sort((a, b) => a - b);
    return [kind, number(own.length), seconds(times[Math.floor(times.length / 2)]), seconds(times.at(-1))];
  });
  return [['Fault', 'Count', 'Median recovery', 'Longest'], ...rows]
    .map(([kind = '', ...cells]) => kind.padEnd(28) + cells.map((cell) => cell.padStart(17)).join(''))
    .join('\n');
}

export function verdicts(results: readonly Result[]): string {
  const lines = [...(results[0]?.violations.keys() ?? [])].flatMap((promise) => {
    const found = results.flatMap((result) => result.violations.get(promise) ?? []);
    if (found.length === 0) return [`ok      ${promise}`];
    return [
      `FAILED  ${promise}: ${number(found.length)}`,
      ...found.slice(0, EXAMPLES).map((one) => `          ${one}`),
    ];
  });
  return lines.join('\n');
}
