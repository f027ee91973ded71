import type { CoderRoom } from "../../core/compression/dense/versions.js";
import type { PeerAddress } from "../../core/l2tp/types.js";
import { PacketBatch } from "../../core/packet/batch.js";
import { ViewCache } from "../../core/packet/bytes.js";
import type { SendResult, TrunkEvent, WanFrame } from "../../core/trunk/io.js";
import type { TrunkOptions } from "../../core/trunk/settings.js";
import type { FlowStatus } from "../../core/trunk/status.js";
import { Trunk } from "../../core/trunk/trunk.js";
import type { Arrival, FaultyWan, Side } from "./faulty-wan.js";
import type { Ledger, Verdict } from "./ledger.js";
import { outerBytes } from "./outer-packets.js";
import type { SeededRandom } from "./seeded-random.js";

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
  readonly wan: FaultyWan;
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

  /** Changing `address` is what a NAT does. Changed `options` take effect at `restart`. */
  constructor(
    readonly side: Side,
    public address: PeerAddress,
    public options: TrunkOptions,
    private readonly around: EndSurroundings,
  ) {
    this.ledger = around.outbound;
    this.trunk = this.newTrunk();
  }

  get deadline(): number {
    return this.alive ? this.trunk.deadline : Infinity;
  }

  get up(): boolean {
    return this.alive && this.trunk.state === "up";
  }

  dial(): void {
    if (this.around.dials) this.trunk.dial(this.around.dials, this.around.clock.now);
  }

  /** One IP packet from this end's LAN, at the present virtual time. */
  send(bytes: Buffer, start = 0, end = bytes.length): SendResult {
    const { now } = this.around.clock;
    const result = this.alive ? this.trunk.send(bytes, start, end, now) : "tunnel_down";
    this.ledger.offered(this.views.of(bytes), start, end, result, now);
    return result;
  }

  receive(arrival: Arrival): void {
    const { inbound, clock } = this.around;
    if (!this.alive || arrival.to.host !== this.address.host || arrival.to.port !== this.address.port) {
      inbound.frameLost(arrival.packets);
      return;
    }
    inbound.frameArrived(arrival.packets, arrival.damaged);
    this.receivingDamagedFrame = arrival.damaged;
    this.trunk.receive(arrival.bytes, 0, arrival.length, arrival.from, clock.now);
    this.restored.flush();
    this.receivingDamagedFrame = false;
  }

  tick(): void {
    this.trunk.tick(this.around.clock.now);
    this.restored.flush();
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
    const { hooks, wan, clock } = this.around;
    this.wanBytes += outerBytes(frame);
    hooks.onFrame?.(frame, this);
    this.ledger.frameSent(frame.packets);
    if (!wan.send(frame, this, clock.now)) this.ledger.frameLost(frame.packets);
  }

  private check(batch: PacketBatch): void {
    const { inbound, hooks } = this.around;
    for (let index = 0; index < batch.count; index++) {
      const verdict = inbound.restored(batch.view, batch.start(index), batch.end(index), this.receivingDamagedFrame);
      hooks.onRestored?.(batch.packet(index), verdict, this);
    }
  }
}
