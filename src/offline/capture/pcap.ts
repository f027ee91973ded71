// File header:   magic (4), version (2 + 2), unused (8), snapshot length (4), flags and link type (4)
// Record header: seconds (4), their fraction (4), captured length (4), original length (4)
import { CaptureError, type CaptureFormat, type CaptureRecord, checkRecordLength } from "./records.js";

export const MAGIC_MICROSECONDS = 0xa1b2c3d4;
const MAGIC_NANOSECONDS = 0xa1b23c4d;
export const MAJOR_VERSION = 2;
export const FILE_HEADER_BYTES = 24;
export const RECORD_HEADER_BYTES = 16;

export class PcapFormat implements CaptureFormat {
  readonly peekBytes = RECORD_HEADER_BYTES;
  private headerRead = false;

  private constructor(
    private readonly littleEndian: boolean,
    private readonly ticksPerMicrosecond: number,
  ) {}

  /** From a file's first four bytes. */
  static recognize(view: DataView): PcapFormat | null {
    for (const littleEndian of [true, false]) {
      const magic = view.getUint32(0, littleEndian);
      if (magic === MAGIC_MICROSECONDS) return new PcapFormat(littleEndian, 1);
      if (magic === MAGIC_NANOSECONDS) return new PcapFormat(littleEndian, 1000);
    }
    return null;
  }

  unitBytes(view: DataView, at: number): number {
    if (!this.headerRead) return FILE_HEADER_BYTES;
    const length = view.getUint32(at + 8, this.littleEndian);
    checkRecordLength(length);
    return RECORD_HEADER_BYTES + length;
  }

  readUnit(record: CaptureRecord, at: number, end: number): boolean {
    const { view } = record;
    const { littleEndian } = this;
    if (!this.headerRead) {
      const version = view.getUint16(at + 4, littleEndian);
      if (version !== MAJOR_VERSION) throw new CaptureError(`pcap version ${version} is unknown`);
      record.linkType = view.getUint32(at + 20, littleEndian) & 0xffff;
      this.headerRead = true;
      return false;
    }
    const fraction = Math.floor(view.getUint32(at + 4, littleEndian) / this.ticksPerMicrosecond);
    record.microseconds = 1e6 * view.getUint32(at, littleEndian) + fraction;
    record.start = at + RECORD_HEADER_BYTES;
    record.end = end;
    return true;
  }
}
