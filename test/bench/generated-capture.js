import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PcapWriter } from "../../dist/offline/capture/writer.js";
import { SyntheticCalls } from "../../dist/offline/sim/synthetic-calls.js";

/** Writes synthetic calls until `isEnough(ms, fileBytes)`, gives the file to `use`, and deletes it. */
export async function withGeneratedCapture(options, isEnough, use) {
  const folder = mkdtempSync(join(tmpdir(), "tcrtp-bench-"));
  try {
    const path = join(folder, "calls.pcap");
    const writer = new PcapWriter(path);
    const calls = new SyntheticCalls(options);
    for (let bytes = 0; !isEnough(calls.nextTime, bytes);) {
      const microseconds = 1000 * calls.nextTime;
      const packet = calls.next();
      writer.write(packet, microseconds);
      bytes += 16 + packet.length;
    }
    writer.commit();
    return await use(path);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
