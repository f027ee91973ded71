import { PacketBatch } from "../../../src/core/packet/batch.js";
import { ipPacket, repairChecksums, udpPacket } from "../../../src/core/packet/build.js";
import { type TmuxSettings, TmuxTrunk } from "../../../src/core/tmux/tmux-trunk.js";
import { moved } from "../../support/hex.js";

export const NEAR = "10.1.0.5";
export const FAR = "10.2.0.9";
export const SETTINGS: TmuxSettings = { routes: ["10.2.0.0/16"], timerMs: 20, maxSegmentBytes: 700, mtu: 1500 };

export type Fields = Partial<Parameters<typeof udpPacket>[0]>;

/** A UDP packet from the near host to the far one. */
export function udp(dataBytes = 12, fields: Fields = {}) {
  const payload = Buffer.alloc(dataBytes, 0x5a);
  return udpPacket({ source: NEAR, destination: FAR, sourcePort: 4000, destinationPort: 5000, payload, ...fields });
}

/** A protocol 18 datagram from the far host. Without a body it is an ENQ. */
export function tmuxFromFar(payload: Buffer = Buffer.alloc(0), fields: Fields = {}) {
  return ipPacket({ source: FAR, destination: NEAR, protocol: 18, ...fields, payload });
}

export function edited(packet: Buffer, edit: (copy: Buffer) => void) {
  const copy = Buffer.from(packet);
  edit(copy);
  repairChecksums(copy);
  return copy;
}

/** TMux does not carry the IP ID, so packets are compared without it. */
export const withoutId = (packet: Buffer) => edited(packet, (copy) => copy.writeUInt16BE(0, 4)).toString("hex");

export function kindOf(datagram: Buffer) {
  if (datagram[0] >> 4 !== 4 || datagram[9] !== 18) return "plain";
  return datagram.length === 20 ? "enq" : "message";
}

/** One concentrator in virtual time, with what it sent and restored. */
export class Site {
  readonly trunk: TmuxTrunk;
  now = 0;
  wan: { bytes: Buffer; at: number }[] = [];
  restored: Buffer[] = [];
  private readonly batch = new PacketBatch((batch) => {
    for (let index = 0; index < batch.count; index++) this.restored.push(Buffer.from(batch.packet(index)));
  });

  constructor(settings: Partial<TmuxSettings> = {}) {
    this.trunk = new TmuxTrunk(
      { ...SETTINGS, ...settings },
      {
        toWan: (bytes, start, end) => this.wan.push({ bytes: Buffer.from(bytes.subarray(start, end)), at: this.now }),
        restored: this.batch,
        random: (length) => Buffer.alloc(length, 1),
      },
    );
  }

  /** One that has just heard from the far host. */
  static acquainted(settings: Partial<TmuxSettings> = {}) {
    const site = new Site(settings);
    site.receive(tmuxFromFar());
    site.take();
    return site;
  }

  get dropped() {
    return moved(this.trunk.drops);
  }

  /** Packets lie at an odd offset in a larger buffer, as they do in a batch. */
  send(...packets: Buffer[]) {
    for (const packet of packets)
      this.trunk.send(Buffer.concat([Buffer.alloc(3), packet]), 3, 3 + packet.length, this.now);
  }

  receive(...datagrams: Buffer[]) {
    for (const each of datagrams)
      this.trunk.receive(Buffer.concat([Buffer.alloc(3), each]), 3, 3 + each.length, this.now);
    this.batch.flush();
  }

  wait(ms: number) {
    const until = this.now + ms;
    while (this.trunk.deadline <= until) this.trunk.tick((this.now = Math.max(this.now, this.trunk.deadline)));
    this.now = until;
  }

  take() {
    return this.wan.splice(0).map(({ bytes }) => bytes);
  }

  takeKinds() {
    return this.take().map(kindOf);
  }
}

/** Two concentrators. Plain packets go straight to the host, as the kernel would forward them. */
export class TwoSites {
  readonly near: Site;
  readonly far: Site;
  readonly counts = { plain: 0, enq: 0, message: 0 };
  lose: (datagram: Buffer) => boolean = () => false;

  constructor(settings: Partial<TmuxSettings> = {}) {
    this.near = new Site(settings);
    this.far = new Site({ ...settings, routes: ["10.1.0.0/16"] });
  }

  /** What was sent arrives at the end of the step. */
  step(ms: number) {
    this.near.wait(ms);
    this.far.wait(ms);
    const flights = [
      this.near.take().map((each) => [each, this.far] as const),
      this.far.take().map((each) => [each, this.near] as const),
    ];
    for (const [datagram, to] of flights.flat()) {
      this.counts[kindOf(datagram)]++;
      if (this.lose(datagram)) continue;
      if (kindOf(datagram) === "plain") to.restored.push(datagram);
      else to.receive(datagram);
    }
  }
}
