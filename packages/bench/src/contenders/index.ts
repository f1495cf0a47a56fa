import type { Contender, Setting } from './contender.js';

/** Loaded on demand, so that a process holds one library alone. */
export const CONTENDERS = {
  Millrace: async (setting) => (await import('./millrace.js')).millrace(setting),
  'Millrace, encrypted': async (setting) => {
    const { encryption, generateKey, keyRing } = await import('@millrace/encryption');
    return (await import('./millrace.js')).millrace(setting, encryption({ keys: keyRing([['bench', generateKey()]]) }));
  },
  BullMQ: async (setting) => (await import('./bullmq.js')).bullmq(setting),
  'bee-queue': async (setting) => (await import('./bee-queue.js')).beeQueue(setting),
  GroupMQ: async (setting) => (await import('./groupmq.js')).groupmq(setting),
} satisfies Record<string, (setting: Setting) => Promise<Contender>>;

export type ContenderName = keyof typeof CONTENDERS;
