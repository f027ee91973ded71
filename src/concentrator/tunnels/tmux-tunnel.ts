import { randomBytes } from "node:crypto";
import type { TmuxTunnelConfig } from "../../config/schema/config-schema.js";
import { portRanges } from "../../config/schema/port-ranges.js";
import { formatAddress } from "../../core/packet/address.js";
import type { DropReason } from "../../core/packet/drops.js";
import { ipProtocol } from "../../core/packet/ip.js";
import type { Prefix } from "../../core/packet/prefix.js";
import { PROTOCOL_TMUX } from "../../core/tmux/datagram.js";
import { type TmuxSettings, TmuxTrunk } from "../../core/tmux/tmux-trunk.js";
import { TRUNK_DEFAULTS } from "../../core/trunk/settings.js";
import type { FlowPage, FlowQuery, FlowStatus } from "../../core/trunk/status.js";
import type { WanSocket } from "../../host/sockets/wan-socket.js";
import { Match } from "../lan/match.js";
import type { Destination } from "../lan/tun-port.js";
import { looksLikeVoice } from "../lan/voice.js";
import { LimitedLog } from "../loop/limited-log.js";
import { TimerSlot, type Timed } from "../loop/packet-loop.js";
import type { HostFault } from "../routes/host-fault.js";
import type { Claimant } from "../routes/reconciler.js";
import { Bypass } from "./bypass.js";
import type { Services } from "./services.js";
import { TunnelState } from "./tunnel-state.js";
import { SAMPLE_OF_CALLS, prefixesOf, type Tunnel, type TunnelSnapshot } from "./tunnel.js";

/** TMux has no setting for it. */
const PATIENCE_MS = TRUNK_DEFAULTS.staleVoiceMs;

function settingsOf({ routes, mtu, tmux }: TmuxTunnelConfig): TmuxSettings {
  return { routes, mtu, ...tmux, ports: tmux.ports && portRanges(tmux.ports) };
}

/** Runs TMux on the path: packets come from the TUN device, and leave by the plain route, multiplexed or not. */
export class TmuxTunnel implements Tunnel, Destination, Claimant, Timed {
  drained = false;
  private readonly state: TunnelState;
  private readonly trunk: TmuxTrunk;
  private readonly slot = new TimerSlot(this);
  /** What the trunk sends, and what goes round it. */
  private readonly wan: Bypass;
  private readonly bypass: Bypass;
  /** For datagrams that are addressed to this host, which no rule can bring to the device. */
  private socket: WanSocket | undefined = undefined;
  private prefixes: Prefix[] = [];
  private match: Match | undefined = undefined;

  private constructor(
    public config: TmuxTunnelConfig,
    private readonly services: Services,
  ) {
    const drop = (reason: DropReason): void => void this.trunk.drops[reason]++;
    this.wan = new Bypass(services, "send_failed", drop);
    this.bypass = new Bypass(services, "no_route", drop);
    this.trunk = new TmuxTrunk(settingsOf(config), {
      restored: services.tun.restored,
      random: randomBytes,
      toWan: (bytes, start, end) => this.wan.send(bytes, start, end),
    });
    const log = new LimitedLog(services.logger, { tunnel: config.name });
    this.state = new TunnelState(config.name, services.journal, log);
    this.state.setTrunk(this.trunk.status(performance.now()), true);
  }

  static async open(config: TmuxTunnelConfig, services: Services): Promise<TmuxTunnel> {
    const tunnel = new TmuxTunnel(config, services);
    await services.routes.prepare(prefixesOf(config), config.mtu);
    tunnel.socket = await services.sockets.acquire(
      { family: 4, protocol: PROTOCOL_TMUX, port: 0 },
      {
        datagram: (bytes, start, end, _sender, now) => services.tun.interceptLocal(bytes, start, end, now),
        tooBig: () => {},
        batchEnded: () => services.loop.endTurn(),
      },
    );
    try {
      await tunnel.adopt(config);
    } catch (error) {
      await tunnel.close();
      throw error;
    }
    return tunnel;
  }

  get deadline(): number {
    return this.trunk.deadline;
  }

  take(bytes: Buffer, view: DataView, start: number, end: number, now: number, waitedMs: number): void {
    if (waitedMs > PATIENCE_MS && looksLikeVoice(view, start, end)) return void this.trunk.drops.stale_voice++;
    if (this.drained || this.match?.covers(view, start, end) === false) return this.bypass.send(bytes, start, end);
    this.trunk.send(bytes, start, end, now);
    this.services.loop.touch(this.slot);
  }

  intercept(bytes: Buffer, view: DataView, start: number, end: number, now: number): void {
    const { loop, plain, tun } = this.services;
    if (ipProtocol(view, start) === PROTOCOL_TMUX) this.trunk.receive(bytes, start, end, now);
    else if (!this.trunk.noteIcmp(bytes, start, end, now)) plain.send(bytes, start, end, this.notDelivered);
    loop.touch(this.slot);
    loop.flushLater(tun.restored);
  }

  calls(): FlowStatus[] {
    return this.flows(SAMPLE_OF_CALLS, performance.now()).flows;
  }

  judged(fault: HostFault | undefined): void {
    this.state.setFault(this.drained ? undefined : fault);
  }

  tick(now: number): void {
    this.trunk.tick(now);
  }

  async update(config: TmuxTunnelConfig): Promise<void> {
    const old = this.config;
    await this.services.routes.prepare(prefixesOf(config), config.mtu);
    await this.adopt(config).catch(async (error: unknown) => {
      await this.adopt(old);
      throw error;
    });
  }

  restart(): void {
    this.turn((now) => this.trunk.restart(now));
  }

  /** A drained tunnel still splits what it is sent, since the far end goes on multiplexing for a while. */
  setDrained(drained: boolean): Promise<void> {
    this.services.tun.poll();
    if (drained) this.restart();
    this.drained = drained;
    return this.steer();
  }

  snapshot(now: number): TunnelSnapshot {
    return {
      ...this.state.over(this.wan.unsent.deductFrom(this.trunk.status(now)), now),
      name: this.config.name,
      drained: this.drained,
      bypassedPackets: this.bypass.packets,
    };
  }

  flows(query: FlowQuery, now: number): FlowPage {
    return this.trunk.flows(query, now);
  }

  async close(): Promise<void> {
    const { loop, routes, sockets, tun } = this.services;
    this.turn((now) => this.trunk.close(now));
    tun.pace.setTimer(this, undefined);
    tun.backlog.setPatience(this, undefined);
    await routes.steer(this, undefined);
    loop.retire(this.slot);
    if (this.socket) await sockets.release(this.socket);
  }

  private adopt(config: TmuxTunnelConfig): Promise<void> {
    this.config = config;
    this.prefixes = prefixesOf(config);
    this.match = config.match && new Match(config.match);
    this.services.tun.pace.setTimer(this, config.tmux.timerMs);
    this.services.tun.backlog.setPatience(this, PATIENCE_MS);
    // A message that this host's own link refused would lose all its segments.
    const links = this.prefixes.map(({ bytes }) =>
      this.services.plain.lookUp(formatAddress(bytes.with(3, bytes[3]! | 1))),
    );
    const mtu = Math.min(config.mtu, ...links.map((link) => link?.mtu ?? Infinity));
    this.turn((now) => this.trunk.update({ ...settingsOf(config), mtu }, now));
    return this.steer();
  }

  private steer(): Promise<void> {
    const wish = {
      prefixes: this.prefixes,
      ports: this.match?.ports,
      taken: this.drained ? [] : [4 as const],
      guarded: false,
      intercepts: true,
    };
    return this.services.routes.steer(this, wish);
  }

  private turn(call: (now: number) => void): void {
    call(performance.now());
    this.services.loop.touch(this.slot);
    this.services.loop.endTurn();
  }

  private readonly notDelivered = (): void => void this.trunk.drops.delivery_failed++;
}
