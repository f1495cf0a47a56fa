/** No queue or type can have this name. */
export const OTHER = '(other)';

/** Lets the first so many values be labels, because every new one is a series that Prometheus has to keep. */
export class Bounded {
  readonly #known = new Set<string>();
  readonly #max: number;

  constructor(max: number) {
    this.#max = max;
  }

  admits(value: string): boolean {
    if (this.#known.size < this.#max) this.#known.add(value);
    return this.#known.has(value);
  }

  label(value: string): string {
    return this.admits(value) ? value : OTHER;
  }

  /** Frees the places of values that are gone. */
  keepOnly(values: ReadonlySet<string>): void {
    for (const value of this.#known) if (!values.has(value)) this.#known.delete(value);
  }
}
