import { hostAddresses } from "../../host/interfaces.js";

const POLL_MS = 100;

/** Tells a standby as soon as keepalived gives it the shared address. */
export class AddressWatch {
  private readonly waiting = new Map<() => void, string>();
  private timer: NodeJS.Timeout | undefined;

  /** Calls back once, when the address has appeared. It does nothing, and gives false, if the host holds it now. */
  awaitAddress(address: string, appeared: () => void): boolean {
    if (this.waiting.get(appeared) === address) return true;
    if (hostAddresses().has(address)) return false;
    this.waiting.set(appeared, address);
    this.timer ??= setInterval(() => this.poll(), POLL_MS);
    return true;
  }

  cancel(appeared: () => void): void {
    this.waiting.delete(appeared);
    if (this.waiting.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private poll(): void {
    const held = hostAddresses();
    for (const [appeared, address] of this.waiting) {
      if (!held.has(address)) continue;
      this.cancel(appeared);
      appeared();
    }
  }
}
