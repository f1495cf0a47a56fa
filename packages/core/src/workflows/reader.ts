import { MillraceError } from '../errors.js';
import { isThenable } from '../maybe-async.js';
import type { Serializer } from '../tasks/serializer.js';
import type { StepOutcome } from './info.js';
import { describeStep, isGate, type StoredNode } from './nodes.js';
import type { WorkflowStorage } from './storage.js';

/** Walks the graph of one workflow. It reads each node once, so make a new one to see changes. */
export class WorkflowReader {
  readonly #storage: WorkflowStorage;
  readonly #serializer: Serializer;
  readonly #queue: string;
  readonly #run: string;
  readonly #nodes = new Map<number, StoredNode>();

  constructor(storage: WorkflowStorage, serializer: Serializer, queue: string, run: string) {
    this.#storage = storage;
    this.#serializer = serializer;
    this.#queue = queue;
    this.#run = run;
  }

  /** Throws `NOT_FOUND` if the workflow is gone. */
  async load(numbers: readonly number[], withDetails: boolean): Promise<StoredNode[]> {
    const unread = numbers.filter((number) => {
      const node = this.#nodes.get(number);
      return !node || (withDetails && node.detail === undefined);
    });
    const nodes = await this.#storage.readNodes(this.#queue, this.#run, unread, withDetails);
    if (!nodes) {
      const message = "The workflow is no longer stored. It was deleted, or its 'retention' is over.";
      throw new MillraceError('NOT_FOUND', message, { value: this.#run });
    }
    for (const node of nodes) this.#nodes.set(node.number, node);
    return numbers.map((number) => this.#node(number));
  }

  /** The steps, and the gates without members, that the nodes stand for, in order. */
  async expand(numbers: readonly number[], withDetails: boolean): Promise<StoredNode[]> {
    let nodes = await this.load(numbers, withDetails);
    while (nodes.some(({ members }) => members?.length)) {
      const inner = nodes.flatMap(({ members, number }) => (members?.length ? members : number));
      nodes = await this.load(inner, withDetails);
    }
    return nodes;
  }

  /** The nearest steps before `step` that `matches` accepts: those it waits for, else those that they wait for... */
  async nearest(step: number, matches: ((node: StoredNode) => boolean) | undefined): Promise<StepOutcome[]> {
    const seen = new Set<number | undefined>([undefined]);
    let level = await this.load([step], false);
    for (let direct = true; level.length > 0; direct = false) {
      const before = level.map(({ after }) => after).filter((after) => !seen.has(after) && seen.add(after));
      level = await this.expand(before as number[], direct);
      const found = new Set(level.filter((node) => !isGate(node) && (matches?.(node) ?? true)));
      if (found.size > 0 || !matches) return this.outcomes([...found]);
    }
    return [];
  }

  /** Throws `WRONG_STATE` if one of the steps has not ended. */
  async outcomes(steps: readonly StoredNode[]): Promise<StepOutcome[]> {
    const outcomes: StepOutcome[] = [];
    const numbers = steps.filter((node) => !isGate(node)).map(({ number }) => number);
    for (const node of await this.load(numbers, true)) {
      const { step: _, ...outcome } = describeStep(node);
      if (node.state === 'completed') {
        const result = node.detail?.length ? this.#serializer.read(node.detail, outcome.type, 'result') : undefined;
        Object.assign(outcome, { result: isThenable(result) ? await result : result });
      } else if (node.state === 'waiting' || node.state === 'started') {
        throw new MillraceError('WRONG_STATE', `The step '${node.type}' (${node.id}) has not ended yet.`);
      }
      outcomes.push(outcome as StepOutcome);
    }
    return outcomes;
  }

  /** A node's result, shaped as the workflow was built. `unwrap` turns the outcome of a step into its value. */
  async value(number: number, unwrap: (outcome: StepOutcome) => unknown): Promise<unknown> {
    const outcomes = (await this.outcomes(await this.expand([number], true))).values();
    const entriesOf = ({ members = [], keys, parts }: StoredNode): [string | undefined, unknown][] =>
      parts
        ? members.flatMap((part) => entriesOf(this.#node(part)))
        : members.map((member, i) => [keys?.[i], build(this.#node(member))]);
    const build = (node: StoredNode): unknown => {
      if (!isGate(node)) return unwrap(outcomes.next().value as StepOutcome);
      return node.named ? Object.fromEntries(entriesOf(node)) : entriesOf(node).map(([, value]) => value);
    };
    return build(this.#node(number));
  }

  #node(number: number): StoredNode {
    return this.#nodes.get(number) as StoredNode;
  }
}
