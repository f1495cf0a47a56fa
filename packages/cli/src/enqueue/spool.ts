import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fromPortableJson, toPortableJson } from '@millrace/core/internal';
import type { Entry } from './entries.js';

const MAX_IN_MEMORY = 32 * 1024 * 1024;

/**
 * Holds checked tasks until the last row has been checked. Reading the input twice would not do: a pipe cannot be, and
 * a file may change in between. What does not fit in memory goes to a file without a name, which no crash leaves behind.
 */
export class Spool {
  count = 0;
  readonly #batches: (Buffer | { position: number; length: number })[] = [];
  #file: FileHandle | undefined;
  #inMemory = 0;
  #onDisk = 0;
  readonly #maxInMemory: number;

  constructor(maxInMemory = MAX_IN_MEMORY) {
    this.#maxInMemory = maxInMemory;
  }

  async add(entries: readonly Entry[]): Promise<void> {
    const bytes = Buffer.from(JSON.stringify(toPortableJson(entries)));
    this.count += entries.length;
    if (this.#inMemory + bytes.length <= this.#maxInMemory) {
      this.#inMemory += bytes.length;
      this.#batches.push(bytes);
      return;
    }
    if (!this.#file) {
      const path = join(tmpdir(), `millrace-${randomUUID()}`);
      this.#file = await open(path, 'wx+', 0o600);
      await unlink(path);
    }
    await this.#file.writeFile(bytes);
    this.#batches.push({ position: this.#onDisk, length: bytes.length });
    this.#onDisk += bytes.length;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Entry[]> {
    for (const batch of this.#batches) {
      const bytes = Buffer.isBuffer(batch) ? batch : Buffer.alloc(batch.length);
      if (!Buffer.isBuffer(batch)) await this.#file?.read(bytes, 0, batch.length, batch.position);
      yield fromPortableJson(JSON.parse(bytes.toString())) as Entry[];
    }
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }
}
