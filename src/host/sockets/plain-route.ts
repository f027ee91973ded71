import { PROTOCOL_UDP } from "../../core/packet/ip.js";
import type { Family, Native } from "../addon/native.js";
import { ADDRESS_WORDS, DatagramTable, familyOf, Field, ROW_WORDS } from "./datagram-table.js";
import { enlargeBuffers, exemptFromOurRoutes, openDescriptor } from "./native-socket.js";
import { SendQueue } from "./send-queue.js";
import { IP_OPTIONS, IPPROTO_RAW, PMTUDISC_PROBE } from "./socket-options.js";

const DISCARD_PORT = 9;

/** How a packet to `host` would leave by the plain route, if there is one. Nothing is sent. */
export function lookUpPlainRoute(
  native: Native,
  host: string,
  mark: number,
): { source: string; mtu: number } | undefined {
  const family = familyOf(host);
  const table = DatagramTable.naming(family, host, DISCARD_PORT);
  const mtu = new Uint32Array(1);
  const fd = native.openSocket(family, PROTOCOL_UDP);
  if (fd < 0) return undefined;
  exemptFromOurRoutes(native, fd, mark);
  const found = native.connect(fd, table.words) === 0;
  native.getOption(fd, IP_OPTIONS[family].level, IP_OPTIONS[family].mtu, mtu);
  native.close(fd);
  return found ? { source: table.host(0, Field.local), mtu: mtu[0]! } : undefined;
}

/** Is told the errno name of each packet that the kernel refuses. `packet` is reused. */
export type Refused = (code: string, packet: Buffer) => void;

/** Sends whole IP packets of one version as they are, by the route that the host would use without us. */
export class PlainRoute {
  private readonly fd: number;
  private readonly queue: SendQueue;
  private readonly owners: Refused[] = [];

  constructor(
    private readonly native: Native,
    private readonly family: Family,
    mark: number,
  ) {
    this.fd = openDescriptor(native, family, IPPROTO_RAW);
    exemptFromOurRoutes(native, this.fd, mark);
    enlargeBuffers(native, this.fd);
    native.setOption(this.fd, IP_OPTIONS[family].level, IP_OPTIONS[family].mtuDiscover, PMTUDISC_PROBE);
    this.queue = new SendQueue(native, this.fd, (row, code, packet) => this.owners[row]!(code, packet));
  }

  /** Takes a copy, and sends it by the next `flush`. */
  send(bytes: Buffer, start: number, end: number, refused: Refused): void {
    const row = this.queue.add(bytes, start, end);
    const { words } = this.queue.table;
    const at = row * ROW_WORDS;
    words[at + Field.family] = this.family;
    if (this.family === 4) words[at + Field.remote] = bytes.readInt32LE(start + 16);
    else
      for (let word = 0; word < ADDRESS_WORDS; word++)
        words[at + Field.remote + word] = bytes.readInt32LE(start + 24 + 4 * word);
    this.owners[row] = refused;
  }

  flush(): void {
    this.queue.flush();
  }

  close(): void {
    this.flush();
    this.native.close(this.fd);
  }
}
