import type { CoderRoom } from "../../core/compression/dense/versions.js";
import { sameAddress } from "../../core/l2tp/peer-locator.js";
import type { PeerAddress } from "../../core/l2tp/types.js";
import { PacketBatch } from "../../core/packet/batch.js";
import { ViewCache } from "../../core/packet/bytes.js";
import type { SendResult, TrunkEvent, WanFrame } from "../../core/trunk/io.js";
import type { ListedPath, PathAddress } from "../../core/trunk/paths/path-address.js";
import type { TrunkOptions } from "../../core/trunk/settings.js";
import type { FlowStatus } from "../../core/trunk/status.js";
import { Trunk } from "../../core/trunk/trunk.js";
import type { Arrival, Side } from "./faulty-wan.js";
import type { Ledger, Verdict } from "./ledger.js";
import { outerBytes } from "./outer-packets.js";
import type { SeededRandom } from "./seeded-random.js";
import { linkFor, type WanLink } from "./wan-link.js";

/** The bytes that a hook is given are reused once it returns. No hook may call into a trunk. */
export interface TrunkHooks {
  /** Every frame for the WAN, before any fault. */
  onFrame?(frame: WanFrame, sender: TrunkEnd): void;
  onRestored?(packet: Buffer, verdict: Verdict, receiver: TrunkEnd): void;
  onKeyLog?(line: string): void;
  coderRoomOf?(side: Side): CoderRoom | undefined;
  onEvent?(event: TrunkEvent, end: TrunkEnd): void;
  onFlowEnded?(flow: FlowStatus, end: TrunkEnd): void;
}

export interface EndSurroundings {
  readonly clock: { readonly now: number };
  readonly links: readonly WanLink[];
  readonly random: SeededRandom;
  readonly hooks: TrunkHooks;
  /** The peer to dial, or null at an end that waits to be called. */
  readonly dials: PeerAddress | null;
  readonly outbound: Ledger;
  readonly inbound: Ledger;
}

/** One simulated concentrator: a real trunk, and the process around it, which can die and start again. */
export class TrunkEnd {
  trunk: Trunk;
  alive = true;
  /** The IP length of all that it has put on the WAN. */
  wanBytes = 0;
  /** The fate of the packets sent into this end. */
  readonly ledger: Ledger;
  private readonly views = new ViewCache();
  private readonly restored = new PacketBatch((batch) => this.check(batch));
  private receivingDamagedFrame = false;
  private further: readonly ListedPath[] = [];
  private resumesAt = -Infinity;
  private readonly unread: { arrival: Arrival; link: WanLink }[] = [];

  /** Changed `options` take effect at `restart`. */
  constructor(
    readonly side: Side,
    public options: TrunkOptions,
    private readonly around: EndSurroundings,
  ) {
    this.ledger = around.outbound;
    this.trunk = this.newTrunk();
  }

  /** On the first link. Changing it is what a NAT does. */
  get address(): PeerAddress {
    return this.around.links[0]!.addresses[this.side];
  }

  set address(address: PeerAddress) {
    this.around.links[0]!.addresses[this.side] = address;
  }

  get deadline(): number {
    if (!this.alive) return Infinity;
    return this.unread.length > 0 ? this.resumesAt : Math.max(this.trunk.deadline, this.resumesAt);
  }

  get up(): boolean {
    return this.alive && this.trunk.state === "up";
  }

  dial(): void {
    if (this.around.dials) this.trunk.dial(this.around.dials, this.around.clock.now);
    if (this.further.length > 0) this.setPaths(this.further);
  }

  /** They last through a restart. */
  setPaths(further: readonly ListedPath[]): void {
    this.further = further;
    this.trunk.setPaths(further, this.around.clock.now);
  }

  /** As by SIGSTOP: what arrives waits, and the timers run before it is read. Send nothing into the end meanwhile. */
  pause(ms: number): void {
    this.resumesAt = this.around.clock.now + ms;
  }

  /** One IP packet from this end's LAN, at the present virtual time. */
  send(bytes: Buffer, start = 0, end = bytes.length): SendResult {
    const { now } = this.around.clock;
    const result = this.alive ? this.trunk.send(bytes, start, end, now) : "tunnel_down";
    this.ledger.offered(this.views.of(bytes), start, end, result, now);
    return result;
  }

  receive(arrival: Arrival, link: WanLink = this.around.links[0]!): void {
    const { inbound, clock, links } = this.around;
    if (clock.now < this.resumesAt) {
      this.unread.push({ arrival: { ...arrival, bytes: Buffer.from(arrival.bytes) }, link });
      return;
    }
    if (!this.alive || !sameAddress(arrival.to, link.addresses[this.side])) {
      inbound.frameLost(arrival.packets);
      return;
    }
    inbound.frameArrived(arrival.packets, arrival.damaged);
    this.receivingDamagedFrame = arrival.damaged;
    const from: PathAddress =
      links.length > 1 ? { ...arrival.from, localAddress: link.own[this.side].host } : arrival.from;
    this.trunk.receive(arrival.bytes, 0, arrival.length, from, clock.now);
    this.restored.flush();
    this.receivingDamagedFrame = false;
  }

  tick(): void {
    this.trunk.tick(this.around.clock.now);
    this.restored.flush();
    while (this.unread.length > 0) {
      const { arrival, link } = this.unread.shift()!;
      this.receive(arrival, link);
    }
  }

  /** As by SIGKILL: the peer is told nothing. */
  kill(): void {
    this.alive = false;
  }

  /** A new process, which remembers nothing of the old one. */
  restart(): void {
    this.trunk = this.newTrunk();
    this.alive = true;
    this.dial();
  }

  private newTrunk(): Trunk {
    const { random, hooks } = this.around;
    return new Trunk(this.options, {
      random: random.bytes,
      restored: this.restored,
      coderRoom: hooks.coderRoomOf?.(this.side),
      keyLog: hooks.onKeyLog?.bind(hooks),
      transmit: (frame) => this.transmit(frame),
      event: (event) => hooks.onEvent?.(event, this),
      flowEnded: (flow) => hooks.onFlowEnded?.(flow, this),
    });
  }

  private transmit(frame: WanFrame): void {
    const { hooks, links, clock } = this.around;
    this.wanBytes += outerBytes(frame);
    hooks.onFrame?.(frame, this);
    const { side } = this;
    const link = linkFor(links, side, frame.to);
    // The ledger follows a frame's first copy, so what a second one saves shows as a negative loss in the decompressor.
    const counted = frame.copy ? { ...frame, packets: 0 } : frame;
    const sender = link === links[0] ? this : { side, address: link.addresses[side] };
    this.ledger.frameSent(counted.packets);
    if (!link.wan.send(counted, sender, clock.now)) this.ledger.frameLost(counted.packets);
  }

  private check(batch: PacketBatch): void {
    const { inbound, hooks } = this.around;
    for (let index = 0; index < batch.count; index++) {
      const verdict = inbound.restored(batch.view, batch.start(index), batch.end(index), this.receivingDamagedFrame);
      hooks.onRestored?.(batch.packet(index), verdict, this);
    }
  }
}
