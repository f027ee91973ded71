import { randomBytes } from "node:crypto";
import type { TcrtpTunnelConfig } from "../../config/schema/config-schema.js";
import type { RelayConfig } from "../../config/schema/relay-schema.js";
import { trunkOptionsOf } from "../../config/trunk-options.js";
import { PacketBatch } from "../../core/packet/batch.js";
import type { DropReason } from "../../core/packet/drops.js";
import type { Prefix } from "../../core/packet/prefix.js";
import type { TrunkEvent } from "../../core/trunk/io.js";
import type { FlowPage, FlowQuery, FlowStatus } from "../../core/trunk/status.js";
import { HostError } from "../../host/host-error.js";
import type { LanIo, LanSide } from "../lan/lan-side.js";
import { Match } from "../lan/match.js";
import type { Destination } from "../lan/tun-port.js";
import { looksLikeVoice, patienceOf } from "../lan/voice.js";
import { LimitedLog } from "../loop/limited-log.js";
import { openRelay } from "../relay/relay.js";
import type { HostFault } from "../routes/host-fault.js";
import type { Claimant } from "../routes/reconciler.js";
import { Bypass } from "./bypass.js";
import type { Services } from "./services.js";
import { TrunkRunner } from "./trunk-runner.js";
import { TunnelState } from "./tunnel-state.js";
import { SAMPLE_OF_CALLS, prefixesOf, type Tunnel, type TunnelSnapshot } from "./tunnel.js";

/** Joins a trunk to its LAN side, which is routes through the TUN device or a relay, and applies `onDown`. */
export class TcrtpTunnel implements Tunnel, Destination, Claimant {
  drained = false;
  private readonly state: TunnelState;
  private readonly log: LimitedLog;
  private readonly restored: PacketBatch;
  private readonly bypasses: Record<"tunnel_down" | "over_capacity" | "no_route", Bypass>;
  private runner!: TrunkRunner;
  private relay: LanSide<RelayConfig> | undefined = undefined;
  private prefixes: Prefix[] = [];
  private match: Match | undefined = undefined;
  private closing = false;
  /** Whether the trunk has changed since the kernel was last told. */
  private steeringDue = false;

  private constructor(
    public config: TcrtpTunnelConfig,
    private readonly services: Services,
  ) {
    this.log = new LimitedLog(services.logger, { tunnel: config.name });
    this.state = new TunnelState(config.name, services.journal, this.log);
    this.restored = config.relay ? new PacketBatch((batch) => this.relay?.deliver(batch)) : services.tun.restored;
    const bypass = (reason: DropReason): Bypass => new Bypass(services, reason, this.drop);
    this.bypasses = {
      tunnel_down: bypass("tunnel_down"),
      over_capacity: bypass("over_capacity"),
      no_route: bypass("no_route"),
    };
  }

  static async open(config: TcrtpTunnelConfig, services: Services): Promise<TcrtpTunnel> {
    const tunnel = new TcrtpTunnel(config, services);
    if (config.routes) await services.routes.prepare(prefixesOf(config), config.mtu);
    tunnel.runner = await TrunkRunner.open(config, trunkOptionsOf(config, services.hostName), services, {
      restored: tunnel.restored,
      random: randomBytes,
      log: tunnel.log,
      event: (event) => tunnel.noteEvent(event),
      refused: (reason) => tunnel.state.setRefusal(reason),
    });
    try {
      if (config.relay) tunnel.relay = await openRelay(config.relay, tunnel.lanIo());
      await tunnel.adopt(config);
    } catch (error) {
      await tunnel.close();
      throw error;
    }
    tunnel.runner.dial();
    return tunnel;
  }

  take(bytes: Buffer, view: DataView, start: number, end: number, now: number, waitedMs: number): void {
    if (this.match !== undefined && !this.match.covers(view, start, end))
      return this.bypass("no_route", bytes, view, start, end, waitedMs);
    if (this.drained) return this.bypass("tunnel_down", bytes, view, start, end, waitedMs);
    const result = this.runner.send(bytes, start, end, now, waitedMs);
    if (result === "sent") return;
    if (result === "too_big")
      return this.services.tun.refuseAsTooBig(bytes, start, end, this.runner.trunk.innerMtu, now);
    if (result !== "tunnel_down" && result !== "over_capacity") return;
    if (this.config.onDown === "bypass") this.bypass(result, bytes, view, start, end, waitedMs);
    else this.drop(result);
  }

  calls(): FlowStatus[] {
    return this.flows(SAMPLE_OF_CALLS, performance.now()).flows;
  }

  judged(fault: HostFault | undefined): void {
    if (!this.steeringDue) this.state.setFault(this.drained ? undefined : fault);
  }

  async update(config: TcrtpTunnelConfig): Promise<void> {
    const old = this.config;
    if (config.routes) await this.services.routes.prepare(prefixesOf(config), config.mtu);
    await this.runner.update(config, trunkOptionsOf(config, this.services.hostName), async () => {
      if (config.relay) await this.relay!.update(config.relay);
      await this.adopt(config).catch(async (error: unknown) => {
        await this.adopt(old);
        throw error;
      });
    });
  }

  restart(): void {
    this.runner.restart();
  }

  async setDrained(drained: boolean): Promise<void> {
    if (this.relay && drained)
      throw new HostError("a relay has no plain route to be drained to. Delete the tunnel instead");
    // What the device still holds goes the old way, ahead of what takes the new one.
    this.services.tun.poll();
    this.drained = drained;
    await this.steer();
  }

  snapshot(now: number): TunnelSnapshot {
    return {
      ...this.state.over(this.runner.status(now), now),
      name: this.config.name,
      drained: this.drained,
      bypassedPackets: Object.values(this.bypasses).reduce((sum, { packets }) => sum + packets, 0),
    };
  }

  flows(query: FlowQuery, now: number): FlowPage {
    return this.runner.trunk.flows(query, now);
  }

  /** The routes go first, so that calls are on their plain route before the trunk ends. */
  async close(): Promise<void> {
    this.closing = true;
    this.services.tun.pace.setTimer(this, undefined);
    if (this.config.routes) this.services.tun.backlog.setPatience(this, undefined);
    if (this.config.routes) await this.services.routes.steer(this, undefined);
    await this.runner.close();
    await this.relay?.close();
  }

  /** Old voice would clog the plain route just as it would the tunnel. */
  private bypass(
    why: keyof TcrtpTunnel["bypasses"],
    bytes: Buffer,
    view: DataView,
    start: number,
    end: number,
    waitedMs: number,
  ): void {
    if (waitedMs > this.runner.patienceMs && looksLikeVoice(view, start, end)) this.drop("stale_voice");
    else this.bypasses[why].send(bytes, start, end);
  }

  private adopt(config: TcrtpTunnelConfig): Promise<void> {
    this.config = config;
    this.prefixes = prefixesOf(config);
    this.match = config.match && new Match(config.match);
    if (config.routes) {
      this.services.tun.pace.setTimer(this, config.mux.timerMs);
      this.services.tun.backlog.setPatience(this, patienceOf(config.staleVoiceMs));
    }
    return this.steer();
  }

  /** Makes the kernel's routes suit the tunnel's state. Packets caught in between are dealt with by `take`. */
  private async steer(): Promise<void> {
    this.steeringDue = false;
    if (this.closing || !this.config.routes) return;
    const guarded = this.config.onDown === "drop" && !this.drained;
    await this.services.routes.steer(this, {
      prefixes: this.prefixes,
      ports: this.match?.ports,
      taken: ([4, 6] as const).filter((family) => guarded || (!this.drained && this.runner.trunk.carries(family))),
      guarded,
      intercepts: false,
      peer: this.runner.peerAddress,
    });
  }

  private noteEvent(event: TrunkEvent): void {
    if (event.type !== "state") return;
    this.steeringDue = this.config.routes !== undefined;
    this.state.setTrunk(event, this.steeringDue);
    // The trunk is in the middle of a call.
    queueMicrotask(() => {
      this.steer().catch((error: Error) =>
        this.log.write("error", "the tunnel's routes could not be changed", { cause: error.message }),
      );
    });
  }

  private lanIo(): LanIo {
    return {
      send: (bytes, start, end, waitedMs) => {
        const result = this.runner.send(bytes, start, end, performance.now(), waitedMs);
        if (result === "tunnel_down" || result === "over_capacity") this.drop(result);
        this.services.loop.endTurn();
      },
      drop: this.drop,
      warn: (message, fields) => this.log.write("warn", message, fields),
    };
  }

  private readonly drop = (reason: DropReason): void => {
    this.runner.trunk.drops[reason]++;
  };
}
