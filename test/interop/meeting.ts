import { PacketBatch } from "../../src/core/packet/batch.js";
import { ipPacket, rtpPacket, udpPacket } from "../../src/core/packet/build.js";
import type { TrunkOptions } from "../../src/core/trunk/settings.js";
import { Switchboard } from "../../src/core/trunk/switchboard.js";
import { SeededRandom } from "../../src/offline/sim/seeded-random.js";
import { iphc } from "../core/ppp/support.js";
import { moved } from "../support/hex.js";
import { type Profile, VendorRouter } from "./vendor/router.js";

const DELAY_MS = 5;
const [OURS, THEIRS] = ["192.0.2.1", "192.0.2.2"];

/** A router that does all of RFC 4170. */
export const FULL_REQUESTS = {
  0xc021: "0506 aabbccdd 0702",
  0x8021: iphc("0202", "000f 03ff 0100 0005 00a8"),
  0x8057: `010a 0200000000000001 ${iphc("0202", "000f 03ff 0100 0005 00a8")}`,
  0x8059: "0104 0069",
};

/** One of our trunks, with default settings, behind a switchboard, and another vendor's router. */
export class Meeting {
  now = 0;
  readonly random = new SeededRandom(7);
  readonly router: VendorRouter;
  readonly trunk;
  readonly restored: Buffer[] = [];
  /** Whole IP packets, in both directions. */
  readonly wire: { packet: Buffer; at: number }[] = [];
  private readonly switchboard = new Switchboard(this.random.bytes);
  private readonly inFlight: { at: number; deliver: () => void }[] = [];
  private readonly batch = new PacketBatch((batch) => {
    for (let index = 0; index < batch.count; index++) this.restored.push(Buffer.from(batch.packet(index)));
  });
  private readonly from;

  constructor(profile: Partial<Profile> = {}, options: Partial<TrunkOptions> = {}) {
    const { transport = "ip" } = profile;
    this.from = { host: THEIRS, port: transport === "ip" ? 0 : 1701 };
    const launch = (payload: Buffer, source: string, destination: string, deliver: () => void) => {
      const fields = { source, destination, payload, protocol: 115, sourcePort: 1701, destinationPort: 1701 };
      this.wire.push({ packet: transport === "ip" ? ipPacket(fields) : udpPacket(fields), at: this.now });
      this.inFlight.push({ at: this.now + DELAY_MS, deliver });
    };
    this.router = new VendorRouter(
      { transport, sequencing: true, requests: FULL_REQUESTS, rejects: () => false, ...profile },
      this.random,
      (datagram) =>
        launch(datagram, THEIRS, OURS, () =>
          this.switchboard.receive(transport, datagram, 0, datagram.length, this.from, this.now),
        ),
    );
    this.trunk = this.switchboard.add(
      "acme",
      { hostName: "site-a", secret: "sesame", transport, ...options },
      {
        random: this.random.bytes,
        restored: this.batch,
        transmit: ({ bytes, start, end }) => {
          const datagram = Buffer.from(bytes.subarray(start, end));
          launch(datagram, OURS, THEIRS, () => this.router.receive(datagram));
        },
      },
    );
  }

  get status() {
    return this.trunk.status(this.now);
  }

  get dropped() {
    return { ...moved(this.switchboard.drops), ...moved(this.trunk.drops) };
  }

  connect(caller: "we" | "they" = "we") {
    if (caller === "we") this.trunk.dial(this.from, this.now);
    else this.router.say("SCCRQ", this.router.control.greeting());
    this.run(500);
    return this;
  }

  run(ms: number) {
    const until = this.now + ms;
    for (let next; (next = Math.min(this.inFlight[0]?.at ?? Infinity, this.trunk.deadline)) <= until;) {
      this.now = Math.max(this.now, next);
      if (this.inFlight[0]?.at === next) this.inFlight.shift()!.deliver();
      else this.trunk.tick(this.now);
      this.batch.flush();
    }
    this.now = until;
  }

  /** Sends steady G.729 calls into our trunk, and gives their packets. */
  placeCalls(calls: number, rounds: number, firstRound = 0) {
    const packets: Buffer[] = [];
    for (let round = firstRound; round < firstRound + rounds; round++) {
      for (let call = 0; call < calls; call++) {
        const payload = rtpPacket({
          payloadType: 18,
          sequence: round,
          timestamp: 160 * round,
          ssrc: call,
          payload: this.random.bytes(20),
        });
        const ports = { sourcePort: 20_000 + 2 * call, destinationPort: 30_000 };
        packets.push(
          this.offer(
            udpPacket({ source: "10.1.0.2", destination: "10.2.0.2", ...ports, id: round, dscp: 46, payload }),
          ),
        );
      }
      this.run(20);
    }
    return packets;
  }

  offer(packet: Buffer) {
    const result = this.trunk.send(packet, 0, packet.length, this.now);
    if (result !== "sent") throw new Error(`the trunk answered ${result}: ${this.status.reason}`);
    return packet;
  }

  /** The protocols of the packets other than control packets that the router has been sent since the last call. */
  takeProtocols() {
    const protocols = this.router.packets.splice(0).map(({ protocol }) => protocol);
    return [
      ...new Set(protocols.filter((protocol) => protocol < 0x8000).map((protocol) => protocol.toString(16))),
    ].sort();
  }
}
