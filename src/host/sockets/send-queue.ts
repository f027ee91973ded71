import type { Native } from "../addon/native.js";
import { errnoName } from "../host-error.js";
import { ADDRESS_WORDS, DatagramTable, Field, MAX_ROWS, ROW_WORDS } from "./datagram-table.js";
import type { Path } from "./wan-socket.js";

const CAPACITY_BYTES = 1 << 17;

/** Gathers datagrams for one sendmmsg. */
export class SendQueue {
  readonly table = new DatagramTable(MAX_ROWS);
  private readonly bytes = Buffer.alloc(CAPACITY_BYTES);
  private count = 0;
  private used = 0;

  /** `failed` is told the row, its errno name, and the datagram's bytes. */
  constructor(
    private readonly native: Native,
    private readonly fd: number,
    private readonly failed: (row: number, code: string, datagram: Buffer) => void,
  ) {}

  /** Gives the datagram's row, whose addresses are the caller's to fill in. */
  add(bytes: Buffer, start: number, end: number): number {
    if (this.count === MAX_ROWS || this.used + end - start > CAPACITY_BYTES) this.flush();
    const at = this.count * ROW_WORDS;
    this.table.words[at + Field.start] = this.used;
    this.used += bytes.copy(this.bytes, this.used, start, end);
    this.table.words[at + Field.end] = this.used;
    return this.count++;
  }

  address(row: number, path: Path, dscp: number): void {
    const { words } = this.table;
    const at = row * ROW_WORDS;
    words[at + Field.family] = path.family;
    words[at + Field.port] = path.to.port;
    words[at + Field.trafficClass] = dscp << 2;
    words[at + Field.device] = path.deviceIndex;
    for (let word = 0; word < ADDRESS_WORDS; word++) {
      words[at + Field.remote + word] = path.remote[word]!;
      words[at + Field.local + word] = path.local[word]!;
    }
  }

  flush(): void {
    const { count, table } = this;
    if (count === 0) return;
    this.count = this.used = 0;
    if (this.native.sendDatagrams(this.fd, this.bytes, table.words, count) === 0) return;
    for (let row = 0; row < count; row++) {
      const error = table.get(row, Field.error);
      if (error === 0) continue;
      this.failed(row, errnoName(error), this.bytes.subarray(table.get(row, Field.start), table.get(row, Field.end)));
    }
  }
}
