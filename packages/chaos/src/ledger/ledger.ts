import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Answer, Entry } from './writer.js';

/** One call of a handler. */
export interface Run {
  readonly process: string;
  readonly startedAt: number;
  endedAt?: number;
  succeeded?: boolean;
  /** When the worker heard that Redis had accepted the outcome. Such a run held its lease from start to end. */
  settledAt?: number;
}

/** All that is known of one task. Its name is `<kind>/<key>/<item>`. */
export interface Story {
  readonly name: string;
  readonly kind: string;
  readonly key: string;
  readonly item: string;
  /** Absent for a task that no producer sent. */
  answer?: Answer;
  sentAt: number;
  readonly runs: Run[];
}

/** What producers and workers wrote down, joined by task. Nothing in it was read from Redis. */
export class Ledger {
  readonly stories = new Map<string, Story>();
  /** The members of each batch. */
  readonly batches = new Map<string, string[]>();
  /** What should never be thrown, whatever the fault. */
  readonly errors: string[] = [];

  /** Each file in the folder is named for its process. */
  static read(folder: string): Ledger {
    const ledger = new Ledger();
    for (const process of readdirSync(folder)) {
      // What follows the last newline is empty, or was cut short by a kill.
      const lines = readFileSync(join(folder, process), 'utf8').split('\n').slice(0, -1);
      ledger.add(
        process,
        lines.map((line) => JSON.parse(line)),
      );
    }
    return ledger;
  }

  /** Takes all the entries of one process. */
  add(process: string, entries: readonly Entry[]): void {
    const runs: Run[] = [];
    for (const entry of entries) {
      if (entry[0] === 'sent') Object.assign(this.#story(entry[1]), { sentAt: entry[2], answer: entry[3] });
      else if (entry[0] === 'batch') this.batches.set(entry[1], entry[2]);
      else if (entry[0] === 'error') this.errors.push(`${process}: ${entry[1]}`);
      else if (entry[0] === 'end') Object.assign(runs[entry[1]] as Run, { endedAt: entry[2], succeeded: entry[3] });
      else if (entry[0] === 'settled') (runs[entry[1]] as Run).settledAt = entry[2];
      else {
        const run = { process, startedAt: entry[2] };
        runs[entry[1]] = run;
        this.#story(entry[3]).runs.push(run);
      }
    }
  }

  /** The tasks of a kind, by their key. */
  byKey(kind: string): Map<string, Story[]> {
    const keys = new Map<string, Story[]>();
    for (const story of this.stories.values()) {
      if (story.kind === kind && !keys.get(story.key)?.push(story)) keys.set(story.key, [story]);
    }
    return keys;
  }

  #story(name: string): Story {
    let story = this.stories.get(name);
    if (!story) {
      const [kind = '', key = '', item = ''] = name.split('/');
      story = { name, kind, key, item, sentAt: 0, runs: [] };
      this.stories.set(name, story);
    }
    return story;
  }
}
