import { write } from "node:fs";

const STDOUT = 1;
const MAX_WAITING_BYTES = 4 * 1024 * 1024;
const RETRY_MS = 100;

/**
 * Standard output for the log. If it is slow, full or closed, lines are lost and no call is held up.
 * process.stdout would block the packet loop, and pino's own destination never lets a process exit on a full disk.
 */
export class LogOutput {
  private waiting: Buffer[] = [];
  private waitingBytes = 0;
  private writing = false;

  write(line: string): void {
    if (this.waitingBytes > MAX_WAITING_BYTES) return;
    const bytes = Buffer.from(line);
    this.waiting.push(bytes);
    this.waitingBytes += bytes.length;
    if (!this.writing) this.writeWaiting();
  }

  private writeWaiting(): void {
    this.writing = this.waiting.length > 0;
    if (!this.writing) return;
    const bytes = Buffer.concat(this.waiting);
    this.waiting = [];
    this.waitingBytes = 0;
    this.writeAll(bytes);
  }

  private writeAll(bytes: Buffer): void {
    write(STDOUT, bytes, (error, written) => {
      if (error?.code === "EAGAIN") setTimeout(() => this.writeAll(bytes), RETRY_MS).unref();
      else if (!error && written < bytes.length) this.writeAll(bytes.subarray(written));
      else this.writeWaiting();
    });
  }
}
