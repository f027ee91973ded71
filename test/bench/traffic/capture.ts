import { PcapWriter } from "../../../src/offline/capture/writer.js";
import { type OfficeHour, officeHour } from "./office-hour.js";

export interface CaptureTotals {
  packets: number;
  plainBytes: number;
  payloadBytes: number;
}

const BEGINS_AT_MS = Date.UTC(2025, 0, 6, 10);

export function writeOfficeHour(path: string, options: Partial<OfficeHour>): CaptureTotals {
  const totals = { packets: 0, plainBytes: 0, payloadBytes: 0 };
  const writer = new PcapWriter(path);
  try {
    for (const { timeMs, packet, payloadBytes } of officeHour(options)) {
      writer.write(packet, 1000 * (BEGINS_AT_MS + timeMs));
      totals.packets++;
      totals.plainBytes += packet.length;
      totals.payloadBytes += payloadBytes;
    }
    writer.commit();
  } finally {
    writer.discard();
  }
  return totals;
}
