import { randomBytes } from "node:crypto";
import {
  accessSync,
  closeSync,
  constants,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { explainFileError } from "./file-errors.js";
import { LINKTYPE_RAW } from "./link-layer.js";
import { FILE_HEADER_BYTES, MAGIC_MICROSECONDS, MAJOR_VERSION, RECORD_HEADER_BYTES } from "./pcap.js";
import { CaptureError } from "./records.js";

const MINOR_VERSION = 4;
const SNAPSHOT_LENGTH = 1 << 18;
const BUFFER_BYTES = 1 << 19;
const LATEST_MICROSECONDS = 2 ** 32 * 1e6 - 1;

/**
 * Writes IP packets as pcap, gzipped if the name ends in .gz. The file appears, or replaces an older one, only at
 * `commit`. A pipe or a device is written directly.
 */
export class PcapWriter {
  private readonly buffer = Buffer.alloc(BUFFER_BYTES);
  private used = FILE_HEADER_BYTES;
  private file: number | null;
  private readonly draft: { path: string; target: string } | null = null;

  constructor(private readonly path: string) {
    try {
      const existing = statSync(path, { throwIfNoEntry: false });
      if (existing?.isDirectory() || path.endsWith("/")) throw new CaptureError(`cannot write ${path}: it is a folder`);
      if (existing) accessSync(path, constants.W_OK);
      if (!existing || existing.isFile()) {
        const target = existing ? realpathSync(path) : path;
        this.draft = { path: join(dirname(target), `.tcrtp-${randomBytes(6).toString("hex")}.part`), target };
      }
      this.file = this.draft ? openSync(this.draft.path, "wx", existing?.mode) : openSync(path, "w");
    } catch (error) {
      throw explainFileError(error, "write", path);
    }
    this.buffer.writeUInt32LE(MAGIC_MICROSECONDS, 0);
    this.buffer.writeUInt16LE(MAJOR_VERSION, 4);
    this.buffer.writeUInt16LE(MINOR_VERSION, 6);
    this.buffer.writeUInt32LE(SNAPSHOT_LENGTH, 16);
    this.buffer.writeUInt32LE(LINKTYPE_RAW, 20);
  }

  write(packet: Uint8Array, microseconds: number): void {
    if (this.used + RECORD_HEADER_BYTES + packet.length > BUFFER_BYTES) this.flush();
    const { buffer, used } = this;
    const time = Math.min(Math.max(Math.round(microseconds), 0), LATEST_MICROSECONDS);
    buffer.writeUInt32LE(Math.floor(time / 1e6), used);
    buffer.writeUInt32LE(time % 1e6, used + 4);
    buffer.writeUInt32LE(packet.length, used + 8);
    buffer.writeUInt32LE(packet.length, used + 12);
    buffer.set(packet, used + RECORD_HEADER_BYTES);
    this.used += RECORD_HEADER_BYTES + packet.length;
  }

  flush(): void {
    if (this.used === 0) return;
    const bytes = this.buffer.subarray(0, this.used);
    this.used = 0;
    // A gzip file may be a series of members (RFC 1952 §2.2).
    this.attempt(() => writeFileSync(this.file!, this.path.endsWith(".gz") ? gzipSync(bytes) : bytes));
  }

  commit(): void {
    this.flush();
    this.attempt(() => {
      this.close();
      if (this.draft) renameSync(this.draft.path, this.draft.target);
    });
  }

  /** Removes what has not been committed. It may be called at any time, and again. */
  discard(): void {
    this.close();
    if (this.draft) rmSync(this.draft.path, { force: true });
  }

  private close(): void {
    const { file } = this;
    this.file = null;
    if (file !== null) closeSync(file);
  }

  private attempt(step: () => void): void {
    try {
      step();
    } catch (error) {
      throw new WriteFailure((explainFileError(error, "write", this.path) as Error).message);
    }
  }
}

/** The file could be opened, but not filled, as on a full disk. */
export class WriteFailure extends CaptureError {}
