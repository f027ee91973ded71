import { isCall } from "../../core/trunk/counters/flow-report.js";
import type { FlowStatus, TrunkState } from "../../core/trunk/status.js";

export type RepairedObject = "device" | "rule" | "route";

export type Happening =
  | { type: "repair"; object: RepairedObject; what: string }
  | { type: "state"; tunnel: string; state: TrunkState; reason: string }
  | { type: "flowEnded"; tunnel: string; flow: FlowStatus }
  | { type: "pathMoved"; tunnel: string; what: string };

export interface Moment {
  /** Unix milliseconds. */
  at: number;
  /** The same, but deaf to whoever sets the clock while we run. */
  steadyAt: number;
}

/** Serial numbers start at 1. */
export type JournalEvent = Happening & Moment & { serial: number };

export interface JournalPage {
  events: JournalEvent[];
  /** How many were overwritten before they were read. */
  missed: number;
}

/** Room for every tunnel of the largest hub to go down and come back. */
const CAPACITY = 16_384;
const PAGE_EVENTS = 64;

export function thisMoment(): Moment {
  return { at: Date.now(), steadyAt: performance.timeOrigin + performance.now() };
}

/** The latest happenings, for a reader on another thread to fetch at its own pace. */
export class Journal {
  private readonly events: Ring;
  /** Apart, so that a busy hour's calls cannot crowd out the news of an outage. */
  private readonly endedCalls: Ring;
  private last = 0;

  constructor(capacity = CAPACITY) {
    this.events = new Ring(capacity);
    this.endedCalls = new Ring(capacity);
  }

  add(happening: Happening): void {
    const isFlow = happening.type === "flowEnded";
    if (isFlow && !isCall(happening.flow)) return;
    (isFlow ? this.endedCalls : this.events).add({ ...happening, ...thisMoment(), serial: ++this.last });
  }

  /** The next page after the event with that serial number, oldest first. */
  after(serial: number): JournalPage {
    const events = [...this.events.after(serial), ...this.endedCalls.after(serial)]
      .sort((a, b) => a.serial - b.serial)
      .slice(0, PAGE_EVENTS);
    return { events, missed: (events.at(-1)?.serial ?? serial) - serial - events.length };
  }
}

class Ring {
  private readonly cells: JournalEvent[] = [];
  private added = 0;

  constructor(private readonly capacity: number) {}

  add(event: JournalEvent): void {
    this.cells[this.added++ % this.capacity] = event;
  }

  after(serial: number): JournalEvent[] {
    const cell = (index: number): JournalEvent => this.cells[index % this.capacity]!;
    let first = this.added - this.cells.length;
    for (let end = this.added; first < end;) {
      const middle = Math.floor((first + end) / 2);
      if (cell(middle).serial <= serial) first = middle + 1;
      else end = middle;
    }
    return Array.from({ length: Math.min(PAGE_EVENTS, this.added - first) }, (_, index) => cell(first + index));
  }
}
