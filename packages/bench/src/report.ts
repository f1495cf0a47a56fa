import type { ContenderName } from './contenders/index.js';
import type { Scenario } from './scenarios.js';
import { type Figures, percentile } from './trials/trial.js';

export const HEADING = '| Measure | Millrace | Others | Millrace ÷ the first other |\n| --- | ---: | --- | ---: |';

/** Rows of a Markdown table, with the median of the rounds for each figure. */
export function rowsOf(scenario: Scenario, rounds: ReadonlyMap<ContenderName, Figures[]>): string[] {
  return Object.entries(scenario.rows).map(([figure, label]) => {
    const medians = [...rounds].map(([name, figures]) => {
      const values = figures.map((round) => round[figure] as number);
      return { name, value: percentile(values, 0.5) };
    });
    const [own, ...others] = medians as [(typeof medians)[0], ...typeof medians];
    const list = others.map(({ name, value }) => `${name} ${format(value)}`).join('; ');
    return `| ${label} | ${format(own.value)} | ${list} | ${others[0] ? (own.value / others[0].value).toFixed(2) : ''} |`;
  });
}

function format(value: number): string {
  return value.toLocaleString('en', { maximumSignificantDigits: 3 });
}
