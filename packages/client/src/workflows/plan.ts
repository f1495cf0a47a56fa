import { Draft, invalid, type NewNode, type NodeShape } from '@millrace/core/internal';
import type { Workflow } from './builders.js';
import { readEntries, sortEntries } from './order.js';

/** A workflow as numbered nodes: first the steps, in the order of `drafts`, and then the gates. */
export interface Plan {
  drafts: Draft[];
  nodes: NewNode[];
  last: number;
}

interface Vertex {
  number: number;
  readonly draft: Draft | undefined;
  readonly name: string | undefined;
  readonly after: Vertex | undefined;
  readonly members: readonly Vertex[] | undefined;
  readonly collects: Pick<NodeShape, 'named' | 'keys' | 'parts'> | undefined;
  next: Vertex[];
}

/** No node has more neighbours on either side, which bounds what one end costs a script. */
const MAX_DEGREE = 250;
const MAX_DEPTH = 1000;

/** Checks the structure of a task, a workflow or an array (which is a `parallel`), and lays it out. */
export function plan(work: unknown): Plan {
  return new Planner().plan(Array.isArray(work) ? { kind: 'parallel', members: work } : work);
}

class Planner {
  readonly #steps: Vertex[] = [];
  readonly #gates: Vertex[] = [];

  plan(work: unknown): Plan {
    const last = this.#add(work, undefined, undefined, 'workflow', 0);
    for (const vertex of [...this.#steps, ...this.#gates]) this.#narrow(vertex);
    const vertices = [...this.#steps, ...this.#gates];
    vertices.forEach((vertex, number) => {
      vertex.number = number;
    });
    return { drafts: this.#steps.map(({ draft }) => draft as Draft), nodes: vertices.map(toNode), last: last.number };
  }

  /** Adds work that starts after `entry`, and returns the vertex that ends when it does. */
  #add(work: unknown, entry: Vertex | undefined, name: string | undefined, path: string, depth: number): Vertex {
    if (work instanceof Draft) return this.#vertex(work, name, entry, undefined, undefined);
    if (depth > MAX_DEPTH) throw invalid('The workflow', work, 'may be nested 1,000 deep', 'INVALID_WORKFLOW');
    const { kind, members } = (work ?? {}) as Partial<Workflow>;
    if (kind === 'graph') return this.#addGraph(members, entry, path, depth + 1);
    if ((kind !== 'chain' && kind !== 'parallel') || !Array.isArray(members)) {
      const rule = 'must come from definition.with(payload), chain(), parallel(), chord() or graph()';
      throw invalid(path, work, rule, 'INVALID_WORKFLOW');
    }
    const add = (index: number, after: Vertex | undefined, ownName: string | undefined): Vertex =>
      this.#add(members[index], after, ownName, `${path}[${index}]`, depth + 1);
    if (kind === 'parallel') {
      const ends = Array.from(members, (_, index) => add(index, entry, name));
      return this.#collect(ends, undefined, entry);
    }
    if (members.length === 0) throw invalid(path, members, 'must be a chain of at least one step', 'INVALID_WORKFLOW');
    let previous = entry;
    for (let index = 0; index < members.length - 1; index++) previous = add(index, previous, undefined);
    return add(members.length - 1, previous, name);
  }

  #addGraph(members: unknown, entry: Vertex | undefined, path: string, depth: number): Vertex {
    const entries = readEntries(members, path);
    const ends = new Map<string, Vertex>();
    const endsOf = (names: readonly string[]): Vertex[] => names.map((name) => ends.get(name) as Vertex);
    for (const { name, work, after } of sortEntries(entries, path)) {
      const start = after.length > 1 ? this.#collect(endsOf(after), undefined, entry) : (endsOf(after)[0] ?? entry);
      ends.set(name, this.#add(work, start, name, `${path}.${name}`, depth));
    }
    const names = entries.map(({ name }) => name);
    return this.#collect(endsOf(names), names, entry);
  }

  /** A gate that ends when all `members` have, or with none, when `entry` has. Many members need a tree of gates. */
  #collect(members: Vertex[], keys: string[] | undefined, entry: Vertex | undefined): Vertex {
    const named = keys && true;
    if (members.length === 0) return this.#vertex(undefined, undefined, entry, members, { named });
    let gates = chunk(members).map((part, index) => {
      const ownKeys = keys?.slice(index * MAX_DEGREE, (index + 1) * MAX_DEGREE);
      return this.#vertex(undefined, undefined, undefined, part, { named, keys: ownKeys });
    });
    while (gates.length > 1) {
      gates = chunk(gates).map((part) => this.#vertex(undefined, undefined, undefined, part, { named, parts: true }));
    }
    return gates[0] as Vertex;
  }

  /** Puts a tree of gates between a vertex and its many successors. They still name the vertex as their input. */
  #narrow(vertex: Vertex): void {
    while (vertex.next.length > MAX_DEGREE) {
      const parts = chunk(vertex.next);
      vertex.next = [];
      for (const part of parts) this.#vertex(undefined, undefined, vertex, undefined, undefined).next = part;
    }
  }

  #vertex(
    draft: Draft | undefined,
    name: string | undefined,
    after: Vertex | undefined,
    members: Vertex['members'],
    collects: Vertex['collects'],
  ): Vertex {
    const vertex: Vertex = { number: -1, draft, name, after, members, collects, next: [] };
    (draft ? this.#steps : this.#gates).push(vertex);
    after?.next.push(vertex);
    if (members) for (const member of members) member.next.push(vertex);
    return vertex;
  }
}

function chunk(vertices: readonly Vertex[]): Vertex[][] {
  const count = Math.ceil(vertices.length / MAX_DEGREE);
  return Array.from({ length: count }, (_, index) => vertices.slice(index * MAX_DEGREE, (index + 1) * MAX_DEGREE));
}

function toNode({ draft, name, after, members, collects, next }: Vertex): NewNode {
  return {
    awaited: members?.length || (after ? 1 : 0),
    joins: after !== undefined && !after.draft,
    next: next.map(({ number }) => number),
    shape: draft
      ? { type: draft.type, name, after: after?.number }
      : { after: after?.number, members: members?.map(({ number }) => number), ...collects },
  };
}
