import { join } from "node:path";
import { PcapWriter } from "../../../src/offline/capture/writer.js";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { scratchFolder } from "../common/command.js";

export type CallOptions = ConstructorParameters<typeof SyntheticCalls>[0];

/** Writes synthetic calls until there are enough, and gives the file's path. It lasts as long as the process. */
export function generatedCapture(options: CallOptions, isEnough: (ms: number, fileBytes: number) => boolean): string {
  const path = join(scratchFolder(), "calls.pcap");
  const writer = new PcapWriter(path);
  const calls = new SyntheticCalls(options);
  for (let bytes = 0; !isEnough(calls.nextTime, bytes);) {
    const microseconds = 1000 * calls.nextTime;
    const packet = calls.next();
    writer.write(packet, microseconds);
    bytes += 16 + packet.length;
  }
  writer.commit();
  return path;
}
