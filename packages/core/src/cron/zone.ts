import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from './calendar.js';

/** A moment at which a zone's clocks jump. Offsets are milliseconds ahead of UTC. */
export interface ClockChange {
  /** The first instant with the new offset. */
  at: number;
  before: number;
  after: number;
}

/** The offset at the start of a UTC day, and the change before its end. No zone has changed twice in a day. */
interface Day {
  offset: number;
  change: ClockChange | undefined;
}

const MAX_DAYS_REMEMBERED = 2000;
const MAX_ZONES_REMEMBERED = 1000;
const zones = new Map<string, Zone>();

/** Undefined for an unknown name. Zones are shared, because `Intl` is slow to set up and slow to ask. */
export function findZone(name: string): Zone | undefined {
  // Newer versions of Node take offsets such as +02:00 and older ones do not, and every server must agree.
  if (!/^[A-Za-z]/.test(name)) return undefined;
  let zone = zones.get(name);
  if (zone !== undefined) return zone;
  try {
    zone = new Zone(name);
  } catch {
    return undefined;
  }
  if (zones.size >= MAX_ZONES_REMEMBERED) zones.clear();
  zones.set(name, zone);
  return zone;
}

export class Zone {
  readonly name: string;
  /** The same for all spellings of one zone, such as `US/Eastern` and `america/new_york`. */
  readonly id: string;
  private readonly format: Intl.DateTimeFormat | undefined;
  private readonly days = new Map<number, Day>();

  constructor(name: string) {
    this.name = name;
    if (name !== 'UTC') this.format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    this.id = this.format?.resolvedOptions().timeZone ?? name;
  }

  offsetAt(instant: number): number {
    const { offset, change } = this.day(Math.floor(instant / DAY_MS));
    return change !== undefined && instant >= change.at ? change.after : offset;
  }

  /** The first change in (`after`, `upTo`]. The cost grows with the number of days between them. */
  firstChange(after: number, upTo: number): ClockChange | undefined {
    for (let day = Math.floor(after / DAY_MS); day * DAY_MS < upTo; day++) {
      const { change } = this.day(day);
      if (change !== undefined && change.at > after && change.at <= upTo) return change;
    }
    return undefined;
  }

  private day(index: number): Day {
    let day = this.days.get(index);
    if (day === undefined) {
      if (this.days.size >= MAX_DAYS_REMEMBERED) this.days.clear();
      day = this.examine(index * DAY_MS);
      this.days.set(index, day);
    }
    return day;
  }

  private examine(midnight: number): Day {
    const before = this.lookUp(midnight);
    const after = this.lookUp(midnight + DAY_MS);
    if (before === after) return { offset: before, change: undefined };
    let low = midnight;
    let high = midnight + DAY_MS;
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (this.lookUp(middle) === before) low = middle;
      else high = middle;
    }
    return { offset: before, change: { at: high, before, after } };
  }

  private lookUp(instant: number): number {
    const match = /GMT([+−-])(\d+):(\d+)(?::(\d+))?/.exec(this.format?.format(instant) ?? '');
    if (match === null) return 0;
    const size = Number(match[2]) * HOUR_MS + Number(match[3]) * MINUTE_MS + Number(match[4] ?? 0) * SECOND_MS;
    return match[1] === '+' ? size : -size;
  }
}
