import { randomBytes } from 'node:crypto';

const COUNTER_LIMIT = 36 ** 3;
const COUNTER_DIGITS = Array.from({ length: 36 ** 2 }, (_, index) => index.toString(36).padStart(2, '0'));

/** Drawn once, because `randomBytes` costs more than all the rest of an enqueue. */
const origin = randomBytes(6).readUIntBE(0, 6).toString(36).padStart(8, '0').slice(-8);
let time = 0;
let timeDigits = '';
let counter = 0;

/** 20 characters that sort by time, and within one process in the order they were made. */
export function generateId(): string {
  const now = Date.now();
  if (now > time || ++counter === COUNTER_LIMIT) {
    time = Math.max(now, time + 1);
    timeDigits = time.toString(36).padStart(9, '0');
    counter = 0;
  }
  const high = Math.floor(counter / COUNTER_DIGITS.length).toString(36);
  return timeDigits + high + COUNTER_DIGITS[counter % COUNTER_DIGITS.length] + origin;
}
