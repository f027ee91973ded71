import type { FlowStatus, TrunkState } from "../../core/trunk/status.js";

export type RepairedObject = "device" | "rule" | "route";

export type Happening =
  | { type: "repair"; object: RepairedObject; what: string }
  | { type: "state"; tunnel: string; state: TrunkState; reason: string }
  | { type: "flowEnded"; tunnel: string; flow: FlowStatus }
  | { type: "pathMoved"; tunnel: string; what: string };

/** Serial numbers start at 1. `at` is in Unix milliseconds. */
export type JournalEvent = Happening & { serial: number; at: number };

export interface JournalPage {
  events: JournalEvent[];
  /** How many were overwritten before they were read. */
  missed: number;
}

/** Room for every tunnel of the largest hub to go down and come back. */
const CAPACITY = 16_384;
const PAGE_EVENTS = 256;

/** The latest repairs and changes of state, for a reader on another thread to fetch at its own pace. */
export class Journal {
  private readonly ring: JournalEvent[] = [];
  private last = 0;

  constructor(private readonly capacity = CAPACITY) {}

  add(happening: Happening): void {
    this.ring[this.last % this.capacity] = { ...happening, serial: ++this.last, at: Date.now() };
  }

  /** The next page after the event with that serial number, oldest first. */
  after(serial: number): JournalPage {
    const first = Math.max(serial, this.last - this.capacity);
    const length = Math.min(PAGE_EVENTS, this.last - first);
    const events = Array.from({ length }, (_, index) => this.ring[(first + index) % this.capacity]!);
    return { events, missed: first - serial };
  }
}
