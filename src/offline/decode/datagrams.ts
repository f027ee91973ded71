import type { Transport } from "../../core/l2tp/types.js";
import {
  addressBytes,
  destinationAt,
  PROTOCOL_L2TP,
  PROTOCOL_UDP,
  sourceAt,
  UDP_HEADER_BYTES,
} from "../../core/packet/ip.js";
import { Reassembly } from "../../core/packet/reassembly.js";
import { IpPayload, REASSEMBLY_LIMITS } from "../capture/ip-payload.js";
import type { CaptureRecord } from "../capture/records.js";

/** What protocol 115 or UDP carried. */
export interface Datagram {
  transport: Transport;
  /** Addresses, one character to a byte, so that they serve as keys. */
  source: string;
  destination: string;
  onL2tpPort: boolean;
  payload: Buffer;
}

const L2TP_PORT = 1701;

/** Takes the outer headers off captured packets, as the receiving host would. It checks no checksum: see offload. */
export class DatagramFinder {
  private abandoned = 0;
  private readonly ip = new IpPayload();
  private readonly reassembly = new Reassembly(REASSEMBLY_LIMITS, (what) => {
    if (what === "datagram") this.abandoned++;
  });

  /** The datagrams that were given up on, and those that still lack a fragment. */
  get incomplete(): number {
    return this.abandoned + this.reassembly.waiting;
  }

  /** "pending" for a fragment that does not complete its datagram, and null for other traffic. */
  find(packet: CaptureRecord): Datagram | "pending" | null {
    const { bytes, view, start, end } = packet;
    this.ip.read(view, start, end);
    const { protocol, at, id, offset, more } = this.ip;
    if (protocol !== PROTOCOL_L2TP && protocol !== PROTOCOL_UDP) return null;
    const addressAt = (at: number): string => bytes.toString("latin1", at, at + addressBytes(view, start));
    const [source, destination] = [addressAt(sourceAt(view, start)), addressAt(destinationAt(view, start))];

    const data = bytes.subarray(at, end);
    let whole: Buffer | null = data;
    if (offset > 0 || more) {
      const key = `${protocol} ${id} ${source}${destination}`;
      whole = this.reassembly.add({ key, offset, more, data }, packet.microseconds / 1000);
      if (!whole) return "pending";
    }
    if (protocol === PROTOCOL_L2TP) return { transport: "ip", source, destination, onL2tpPort: false, payload: whole };
    if (whole.length < UDP_HEADER_BYTES || whole.readUInt16BE(4) > whole.length) return null;
    const onL2tpPort = whole.readUInt16BE(0) === L2TP_PORT || whole.readUInt16BE(2) === L2TP_PORT;
    const payload = whole.subarray(UDP_HEADER_BYTES, whole.readUInt16BE(4));
    return { transport: "udp", source, destination, onL2tpPort, payload };
  }
}
