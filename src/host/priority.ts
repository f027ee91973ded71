import { readdirSync } from "node:fs";
import { getPriority, setPriority } from "node:os";

/** As the systemd unit's `Nice`. */
const VOICE_NICE = -10;

/** Puts this process ahead of the machine's ordinary work, unless whoever started it chose a priority. */
export function raisePriority(): void {
  if (process.platform !== "linux" || getPriority() !== 0) return;
  try {
    // A priority belongs to one thread, and the packet loop waits for V8's compiler and collector threads.
    for (const thread of readdirSync("/proc/self/task")) setPriority(Number(thread), VOICE_NICE);
  } catch {
    // It takes CAP_SYS_NICE, and calls cross without it.
  }
}
