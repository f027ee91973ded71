type Level = "debug" | "info" | "warn" | "error";
type Fields = Record<string, unknown>;

/** The part of pino's logger that we use. */
export type Logger = Record<Level, (fields: Fields, message: string) => void>;

const WINDOW_MS = 10_000;
const REMINDER_MS = 600_000;
const LINES_PER_WINDOW = 5;

interface Window {
  endsAt: number;
  lines: number;
}

/** Lets each message through a few times in a window, then says how many were held back. Messages must be constants. */
export class LimitedLog {
  private readonly windows = new Map<string, Window>();
  private readonly conditions = new Map<string, { text: string; at: number }>();

  constructor(
    private readonly logger: Logger,
    private readonly context: Fields = {},
    private readonly clock: () => number = () => performance.now(),
  ) {}

  /** For a condition that can last for days: it is logged when it changes, and otherwise now and then. */
  writeIfNew(level: Level, message: string, fields: Fields): void {
    const [now, text, last] = [this.clock(), JSON.stringify(fields), this.conditions.get(message)];
    if (last?.text === text && now < last.at + REMINDER_MS) return;
    this.conditions.set(message, { text, at: now });
    this.write(level, message, fields);
  }

  /** The conditions have passed, so their return is news. */
  forgetConditions(): void {
    this.conditions.clear();
  }

  write(level: Level, message: string, fields: Fields = {}): void {
    const now = this.clock();
    let window = this.windows.get(message);
    let heldBack = 0;
    if (window === undefined || now >= window.endsAt) {
      heldBack = (window?.lines ?? 0) - LINES_PER_WINDOW;
      this.windows.set(message, (window = { endsAt: now + WINDOW_MS, lines: 0 }));
    }
    if (++window.lines > LINES_PER_WINDOW) return;
    this.logger[level]({ ...this.context, ...fields, ...(heldBack > 0 && { heldBack }) }, message);
  }
}
