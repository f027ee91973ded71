import { setImmediate } from "node:timers/promises";

const REDRAW_MS = 100;
const MAX_BAR_WIDTH = 40;
/** The label, the percentage and the time left. */
const TEXT_WIDTH = 32;
const CLEAR_LINE = "\r\x1b[K";

interface Screen {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

/** A bar on a terminal, and nothing elsewhere. Either way it lets the event loop turn, so that signals are heard. */
export class Progress {
  private readonly startedAt = performance.now();
  private drawnAt = this.startedAt;
  private drawn = false;

  constructor(
    private readonly label: string,
    private readonly screen: Screen = process.stderr,
  ) {}

  /** Takes the share done, or null where the input's length is unknown. */
  readonly update = (fraction: number | null): Promise<void> | undefined => {
    const now = performance.now();
    if (now - this.drawnAt < REDRAW_MS) return undefined;
    this.drawnAt = now;
    if (this.screen.isTTY) {
      this.screen.write(`${CLEAR_LINE}${this.label} ${this.describe(fraction, (now - this.startedAt) / 1000)}`);
      this.drawn = true;
    }
    return setImmediate();
  };

  clear(): void {
    if (this.drawn) this.screen.write(CLEAR_LINE);
    this.drawn = false;
  }

  private describe(fraction: number | null, seconds: number): string {
    if (fraction === null) return `for ${seconds.toFixed(0)} s`;
    const width = Math.max(0, Math.min(MAX_BAR_WIDTH, (this.screen.columns || Infinity) - TEXT_WIDTH));
    const bar = "#".repeat(Math.floor(fraction * width)).padEnd(width, "-");
    const left = fraction > 0.02 && seconds > 1 ? `, ${Math.ceil(seconds / fraction - seconds)} s left` : "";
    return `[${bar}] ${Math.floor(100 * fraction)}%${left}`;
  }
}
