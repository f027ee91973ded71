// Every block: type (4), length (4), a body padded to 32 bits, and the length again (4)
import { CaptureError, type CaptureFormat, type CaptureRecord, checkRecordLength } from "./records.js";

const SECTION_HEADER = 0x0a0d0d0a;
const INTERFACE_DESCRIPTION = 1;
const OBSOLETE_PACKET = 2;
const SIMPLE_PACKET = 3;
const ENHANCED_PACKET = 6;

const FRAMING_BYTES = 12;
/** The fixed fields at the start of a block's body. */
const FIXED_BYTES: Readonly<Record<number, number>> = {
  [SECTION_HEADER]: 16,
  [INTERFACE_DESCRIPTION]: 8,
  [OBSOLETE_PACKET]: 20,
  [SIMPLE_PACKET]: 4,
  [ENHANCED_PACKET]: 20,
};

const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const MAJOR_VERSION = 1;
const END_OF_OPTIONS = 0;
const IF_TSRESOL = 9;
const IF_TSOFFSET = 14;
const POWER_OF_TWO = 0x80;

const MAX_BLOCK_BYTES = 1 << 24;
const MAX_INTERFACES = 65_536;

interface Interface {
  linkType: number;
  snapshotLength: number;
  ticksPerSecond: bigint;
  offsetSeconds: number;
}

export class PcapngFormat implements CaptureFormat {
  readonly peekBytes = FRAMING_BYTES;
  private littleEndian = true;
  private interfaces: Interface[] = [];

  /** From a file's first four bytes. */
  static recognize(view: DataView): PcapngFormat | null {
    return view.getUint32(0) === SECTION_HEADER ? new PcapngFormat() : null;
  }

  unitBytes(view: DataView, at: number): number {
    const type = view.getUint32(at, this.littleEndian);
    if (type === SECTION_HEADER) {
      this.littleEndian = view.getUint32(at + 8, true) === BYTE_ORDER_MAGIC;
      if (view.getUint32(at + 8, this.littleEndian) !== BYTE_ORDER_MAGIC) {
        throw new CaptureError("a section header lacks its byte-order magic");
      }
    }
    const length = view.getUint32(at + 4, this.littleEndian);
    if (length > MAX_BLOCK_BYTES) {
      throw new CaptureError(`a block claims ${length} bytes, and the limit is ${MAX_BLOCK_BYTES}`);
    }
    if (length % 4 !== 0 || length < FRAMING_BYTES + (FIXED_BYTES[type] ?? 0)) {
      throw new CaptureError(`a block of type ${type} cannot be ${length} bytes long`);
    }
    return length;
  }

  readUnit(record: CaptureRecord, at: number, end: number): boolean {
    const { view } = record;
    const { littleEndian } = this;
    if (view.getUint32(end - 4, littleEndian) !== end - at) throw new CaptureError("a block's two lengths differ");
    const [body, bodyEnd] = [at + 8, end - 4];
    switch (view.getUint32(at, littleEndian)) {
      case SECTION_HEADER:
        this.startSection(view.getUint16(body + 4, littleEndian));
        return false;
      case INTERFACE_DESCRIPTION:
        this.addInterface(view, body, bodyEnd);
        return false;
      case ENHANCED_PACKET:
        this.readPacket(record, view.getUint32(body, littleEndian), body, bodyEnd);
        return true;
      case OBSOLETE_PACKET:
        this.readPacket(record, view.getUint16(body, littleEndian), body, bodyEnd);
        return true;
      case SIMPLE_PACKET:
        this.readSimplePacket(record, body, bodyEnd);
        return true;
      default:
        return false;
    }
  }

  private startSection(version: number): void {
    if (version !== MAJOR_VERSION) throw new CaptureError(`pcapng version ${version} is unknown`);
    this.interfaces = [];
  }

  private addInterface(view: DataView, body: number, end: number): void {
    if (this.interfaces.length === MAX_INTERFACES) {
      throw new CaptureError(`a section has more than the limit of ${MAX_INTERFACES} interfaces`);
    }
    const { littleEndian } = this;
    const described: Interface = {
      linkType: view.getUint16(body, littleEndian),
      snapshotLength: view.getUint32(body + 4, littleEndian) || Infinity,
      ticksPerSecond: 1_000_000n,
      offsetSeconds: 0,
    };
    for (let at = body + 8; at < end;) {
      const code = view.getUint16(at, littleEndian);
      const length = view.getUint16(at + 2, littleEndian);
      at += 4;
      if (code === END_OF_OPTIONS) break;
      if (at + length > end) throw new CaptureError("an interface's option runs past its block");
      if (code === IF_TSRESOL && length === 1) {
        const resolution = view.getUint8(at);
        described.ticksPerSecond = (resolution & POWER_OF_TWO ? 2n : 10n) ** BigInt(resolution & ~POWER_OF_TWO);
      } else if (code === IF_TSOFFSET && length === 8) {
        described.offsetSeconds = Number(view.getBigInt64(at, littleEndian));
      }
      at += (length + 3) & ~3;
    }
    this.interfaces.push(described);
  }

  /** Interface (4), timestamp (4 + 4), captured length (4), original length (4), data. */
  private readPacket(record: CaptureRecord, interfaceId: number, body: number, end: number): void {
    const { view } = record;
    const { littleEndian } = this;
    const { linkType, ticksPerSecond, offsetSeconds } = this.interface(interfaceId);
    const ticks =
      (BigInt(view.getUint32(body + 4, littleEndian)) << 32n) | BigInt(view.getUint32(body + 8, littleEndian));
    record.microseconds = Number((ticks * 1_000_000n) / ticksPerSecond) + 1e6 * offsetSeconds;
    record.linkType = linkType;
    setData(record, body + 20, view.getUint32(body + 12, littleEndian), end);
  }

  /** Original length (4), data. It has no time, so it keeps that of the packet before. */
  private readSimplePacket(record: CaptureRecord, body: number, end: number): void {
    const { linkType, snapshotLength } = this.interface(0);
    record.linkType = linkType;
    setData(record, body + 4, Math.min(record.view.getUint32(body, this.littleEndian), snapshotLength), end);
  }

  private interface(id: number): Interface {
    const found = this.interfaces[id];
    if (!found) throw new CaptureError(`a packet names interface ${id}, which the file has not described`);
    return found;
  }
}

function setData(record: CaptureRecord, start: number, length: number, blockEnd: number): void {
  if (start + length > blockEnd) throw new CaptureError("a packet runs past its block");
  checkRecordLength(length);
  record.start = start;
  record.end = start + length;
}
