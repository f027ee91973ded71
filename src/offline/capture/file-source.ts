import { type FileHandle, open } from "node:fs/promises";
import { finished } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { CaptureError } from "./records.js";

const PIECE_BYTES = 1 << 18;
/** Deflate can grow a thousandfold, and all that one piece grows to is held at once. */
const GZIP_PIECE_BYTES = 1 << 14;
const GZIP_MAGIC = Buffer.of(0x1f, 0x8b);

/** The bytes of a file or a pipe, piece by piece, unpacked if they are gzipped. */
export class FileSource {
  /** The gzip stream stops short of its end. */
  cutOff = false;
  private gzipped = false;
  private size = 0;
  private bytesRead = 0;

  constructor(private readonly path: string) {}

  /** How far through the file a reader is that has yet to use so many bytes. Null for a pipe. */
  fractionRead(unusedBytes: number): number | null {
    return this.size > 0 ? Math.min(1, (this.bytesRead - (this.gzipped ? 0 : unusedBytes)) / this.size) : null;
  }

  /** Each piece is overwritten by the next. */
  async *pieces(): AsyncGenerator<Buffer> {
    const file = await open(this.path);
    try {
      const stats = await file.stat();
      if (stats.isDirectory()) throw new CaptureError("is a folder, not a capture");
      this.size = stats.isFile() ? stats.size : 0;
      // A pipe may give a single byte.
      const head = Buffer.concat([await this.read(file, Buffer.alloc(1)), await this.read(file, Buffer.alloc(1))]);
      this.gzipped = head.equals(GZIP_MAGIC);
      if (this.gzipped) yield* this.unpack(this.readOn(file, head, GZIP_PIECE_BYTES));
      else yield* this.readOn(file, head, PIECE_BYTES);
    } finally {
      await file.close();
    }
  }

  private async *readOn(file: FileHandle, head: Buffer, pieceBytes: number): AsyncGenerator<Buffer> {
    const buffer = Buffer.alloc(pieceBytes);
    for (let piece = head; piece.length > 0; piece = await this.read(file, buffer)) yield piece;
  }

  private async read(file: FileHandle, buffer: Buffer): Promise<Buffer> {
    const { bytesRead } = await file.read(buffer, 0, buffer.length, null);
    this.bytesRead += bytesRead;
    return buffer.subarray(0, bytesRead);
  }

  /** Not a pipeline, which on meeting a cut would throw away what it had unpacked before it. */
  private async *unpack(packed: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const unpacked: Buffer[] = [];
    const gunzip = createGunzip({ chunkSize: PIECE_BYTES }).on("data", (piece: Buffer) => unpacked.push(piece));
    let wake = (): void => {};
    const failure = finished(gunzip).then(
      () => null,
      (error: NodeJS.ErrnoException) => error,
    );
    void failure.then(() => wake());
    try {
      for await (const piece of packed) {
        if (gunzip.destroyed) break;
        // zlib never calls back for a piece that it fails on.
        await new Promise<void>((resolve) => gunzip.write(piece, (wake = () => resolve())));
        yield* unpacked.splice(0);
      }
      gunzip.end();
      const error = await failure;
      this.cutOff = error?.code === "Z_BUF_ERROR";
      if (error && !this.cutOff) throw new CaptureError(`is a damaged gzip file: ${error.message}`);
      yield* unpacked;
    } finally {
      gunzip.destroy();
    }
  }
}
