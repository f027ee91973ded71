import { viewOf } from "../../core/packet/bytes.js";
import { PcapFormat } from "./pcap.js";
import { PcapngFormat } from "./pcapng.js";
import { CaptureError, type CaptureFormat, type CaptureRecord } from "./records.js";

const MAGIC_BYTES = 4;

/** Files that are often taken for a capture, by how they begin in hexadecimal. */
const OTHER_FORMATS: readonly (readonly [string, string])[] = [
  ["28b52ffd", "is compressed with zstd"],
  ["fd377a58", "is compressed with xz"],
  ["425a68", "is compressed with bzip2"],
  ["04224d18", "is compressed with LZ4"],
  ["504b0304", "is a ZIP archive"],
];

/** Turns the bytes of a pcap or pcapng file, in pieces of any size, into records. */
export class CaptureParser {
  /** Valid after `next` has returned true, until the next call of either method. */
  readonly record: CaptureRecord;
  private format: CaptureFormat | null = null;
  private headerRead = false;
  private at = 0;
  private filled = 0;
  /** The bytes of the file before the buffer's first. */
  private discarded = 0;

  constructor() {
    const bytes = Buffer.alloc(0);
    this.record = { bytes, view: viewOf(bytes), start: 0, end: 0, linkType: 0, microseconds: 0 };
  }

  get unparsedBytes(): number {
    return this.filled - this.at;
  }

  push(piece: Uint8Array): void {
    const { record } = this;
    const old = record.bytes;
    const kept = this.filled - this.at;
    if (kept + piece.length > old.length) {
      record.bytes = Buffer.alloc(2 * (kept + piece.length));
      record.view = viewOf(record.bytes);
    }
    if (this.at > 0 || record.bytes !== old) old.copy(record.bytes, 0, this.at, this.filled);
    record.bytes.set(piece, kept);
    this.discarded += this.at;
    this.at = 0;
    this.filled = kept + piece.length;
  }

  /** False once it needs another piece. */
  next(): boolean {
    if (!this.format && this.filled < MAGIC_BYTES) return false;
    const format = (this.format ??= recognize(this.record));
    try {
      while (this.at + format.peekBytes <= this.filled) {
        const end = this.at + format.unitBytes(this.record.view, this.at);
        if (end > this.filled) break;
        const isFrame = format.readUnit(this.record, this.at, end);
        this.headerRead = true;
        this.at = end;
        if (isFrame) return true;
      }
      return false;
    } catch (error) {
      if (!(error instanceof CaptureError)) throw error;
      throw new CaptureError(`is damaged at byte ${this.discarded + this.at}: ${error.message}`);
    }
  }

  /** At the end of the file. True if it was cut off in mid-record. */
  finish(): boolean {
    if (this.headerRead) return this.at < this.filled;
    if (this.filled === 0) throw new CaptureError("is empty");
    throw new CaptureError(this.format ? "is cut off within its file header" : "is not a pcap or pcapng file");
  }
}

function recognize({ view, bytes }: CaptureRecord): CaptureFormat {
  const format = PcapFormat.recognize(view) ?? PcapngFormat.recognize(view);
  if (format) return format;
  const magic = bytes.toString("hex", 0, MAGIC_BYTES);
  const other = OTHER_FORMATS.find(([prefix]) => magic.startsWith(prefix));
  throw new CaptureError(other ? `${other[1]}. Unpack it first: only gzip is read` : "is not a pcap or pcapng file");
}
