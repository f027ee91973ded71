import type { Host } from "./host.js";
import type { Program } from "./program.js";
import { until } from "./until.js";

/** The IP packets that cross a device, as tcpdump sees them. */
export class Tap {
  private constructor(private readonly tcpdump: Program) {}

  static async open(host: Host, device: string, filter: string): Promise<Tap> {
    const flags = ["-i", device, "-nqtlx", "--immediate-mode", "-s", "2000", "-B", "16384"];
    const tcpdump = host.start(["tcpdump", ...flags, filter]);
    await until("tcpdump listens", () => tcpdump.output.includes("listening on"));
    return new Tap(tcpdump);
  }

  /** Those seen so far. The last may still be cut short. */
  packets(): Buffer[] {
    // A packet is a line of summary, and then indented lines of an offset and hex digits.
    const dumps = this.tcpdump.stdout.match(/(^\t0x.*\n)+/gm) ?? [];
    return dumps.map((dump) => Buffer.from(dump.replace(/0x\w+:|\s/g, ""), "hex"));
  }

  async close(): Promise<Buffer[]> {
    await this.tcpdump.stop();
    return this.packets();
  }
}
