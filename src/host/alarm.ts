import type { Native } from "./addon/native.js";
import { checked } from "./host-error.js";

const LONGEST_MS = 3_600_000;

/** One timer on the monotonic clock. It may ring early, and must be set again from inside `ring`. */
export interface Alarm {
  /** Makes it ring no later than `at`. */
  ringBy(at: number): void;
  close(): void;
}

export function openAlarm(native: Native | undefined, ring: () => void): Alarm {
  return native ? new FineAlarm(native, ring) : new CoarseAlarm(ring);
}

/** Node's timers count whole milliseconds and allocate. A timerfd does neither. */
class FineAlarm implements Alarm {
  private readonly fd: number;
  private at = Infinity;

  constructor(
    private readonly native: Native,
    ring: () => void,
  ) {
    this.fd = checked(native.openTimer(), "make a timer");
    native.watch(this.fd, () => {
      this.at = Infinity;
      ring();
      // Only arming it makes it unreadable again.
      if (this.at === Infinity) this.ringBy(performance.now() + LONGEST_MS);
    });
  }

  ringBy(at: number): void {
    if (at >= this.at) return;
    this.at = at;
    this.native.armTimer(this.fd, at - performance.now());
  }

  close(): void {
    this.at = -Infinity;
    this.native.close(this.fd);
  }
}

class CoarseAlarm implements Alarm {
  private timeout: NodeJS.Timeout | undefined;
  private at = Infinity;

  constructor(private readonly ring: () => void) {}

  ringBy(at: number): void {
    if (at >= this.at) return;
    this.at = at;
    clearTimeout(this.timeout);
    this.timeout = setTimeout(this.expire, Math.min(Math.max(at - performance.now(), 0), LONGEST_MS));
  }

  close(): void {
    this.at = -Infinity;
    clearTimeout(this.timeout);
  }

  private readonly expire = (): void => {
    this.at = Infinity;
    this.ring();
  };
}
