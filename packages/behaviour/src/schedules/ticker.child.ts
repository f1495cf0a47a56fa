import { sharedRedis } from '@millrace/fixture';
import { defineTask } from 'millrace/client';
import { Server } from 'millrace/server';

// Ticks and delivers, but serves another queue: a killed handler would run again, and look like a second tick.
const task = defineTask<string>('beat').with('a');
const schedules = { s: { every: 20, missedAfter: '1h', task } };
await new Server({ redis: sharedRedis(), prefix: process.argv[2], queues: ['idle'], schedules, logger: false }).start();
process.send?.('started');
