// What a receiver tells of its losses (docs/specs/repair.md). Each stands alone, since any may be lost.
//
//   | loss (2) | residual (2) | burst (2) | frames (4) | lost (4) | data frames (4) | unrepaired (4) |

/** Counts of one direction of a session. On the wire they wrap at 2^32. */
export interface LossCounts {
  frames: number;
  lost: number;
  /** The frames with packets, and those of them that neither came in time nor were rebuilt. */
  dataFrames: number;
  unrepaired: number;
}

export interface RepairReport extends LossCounts {
  /** The share of frames lately lost, before and after repair. */
  loss: number;
  residual: number;
  /** The mean length of a run of lost frames. */
  burst: number;
}

const REPORT_BYTES = 22;
const WHOLE = 0xffff;
const BURST_UNIT = 256;

export function writeRepairReport(report: RepairReport): Buffer {
  const packet = Buffer.alloc(REPORT_BYTES);
  [report.loss * WHOLE, report.residual * WHOLE, report.burst * BURST_UNIT].forEach((value, index) =>
    packet.writeUInt16BE(Math.min(WHOLE, Math.round(value)), 2 * index),
  );
  [report.frames, report.lost, report.dataFrames, report.unrepaired].forEach((count, index) =>
    packet.writeUInt32BE(count >>> 0, 6 + 4 * index),
  );
  return packet;
}

/** Null if it is cut short. Octets past its end are for later versions. */
export function readRepairReport(packet: Buffer): RepairReport | null {
  if (packet.length < REPORT_BYTES) return null;
  return {
    loss: packet.readUInt16BE(0) / WHOLE,
    residual: packet.readUInt16BE(2) / WHOLE,
    burst: Math.max(1, packet.readUInt16BE(4) / BURST_UNIT),
    frames: packet.readUInt32BE(6),
    lost: packet.readUInt32BE(10),
    dataFrames: packet.readUInt32BE(14),
    unrepaired: packet.readUInt32BE(18),
  };
}
