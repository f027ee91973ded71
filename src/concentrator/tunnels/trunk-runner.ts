import type { TcrtpTunnelConfig } from "../../config/schema/config-schema.js";
import { prepareCoder } from "../../core/compression/g711/coder.js";
import { ViewCache } from "../../core/packet/bytes.js";
import type { TrunkEvent, TrunkIo, SendResult, WanFrame } from "../../core/trunk/io.js";
import type { PathAddress } from "../../core/trunk/paths/path-address.js";
import { pathLabel } from "../../core/trunk/paths/path-status.js";
import type { TrunkOptions } from "../../core/trunk/settings.js";
import type { TrunkStatus } from "../../core/trunk/status.js";
import type { Trunk } from "../../core/trunk/trunk.js";
import { looksLikeVoice, patienceOf } from "../lan/voice.js";
import type { LimitedLog } from "../loop/limited-log.js";
import { TimerSlot, type Timed } from "../loop/packet-loop.js";
import type { TrunkOwner } from "../wan/l2tp-exchange.js";
import { ListedPaths } from "../wan/listed-paths.js";
import { canonicalAddress } from "../wan/peer-resolver.js";
import { RefusalWatch } from "../wan/refusal-watch.js";
import { sameWanSettings, type WanListener, WanPort } from "../wan/wan-port.js";
import type { Services } from "./services.js";
import { Unsent } from "./unsent.js";

/** How long a StopCCN may wait for its acknowledgement. */
const CLOSE_WAIT_MS = 1000;
/** Longer than a packet waits in the queue of a tunnel with `maxKbps`. */
const LONGEST_QUEUED_MS = 1000;

interface RunnerIo extends Pick<TrunkIo, "restored" | "random"> {
  log: LimitedLog;
  event(event: TrunkEvent): void;
  /** Why the kernel refuses every frame, or undefined once it takes them again. */
  refused(reason: string | undefined): void;
}

/** Runs one trunk on the WAN: gives it the time, its sockets and its peer's address, and logs what befalls it. */
export class TrunkRunner implements Timed, TrunkOwner {
  trunk: Trunk;
  /** The wait past which voice is dropped. */
  patienceMs: number;
  private readonly slot = new TimerSlot(this);
  private wan!: WanPort;
  private readonly listed: ListedPaths;
  /** The `localAddress` that the host has yet to hold. */
  private awaited: string | undefined = undefined;
  private carriedAt = -Infinity;
  /** When the trunk was last given a packet that is not voice. */
  private otherPacketAt = -Infinity;
  private readonly views = new ViewCache();
  private unsent = new Unsent();
  private readonly refusals = new RefusalWatch((reason) => this.io.refused(reason));
  private readonly wanListener: WanListener = {
    failed: (code, to) => this.sendFailed(code, to),
    unsent: (packets, ipBytes) => this.unsent.add(packets, ipBytes),
  };
  private wasUp = false;
  private whenClosed: (() => void) | undefined = undefined;

  private constructor(
    private config: TcrtpTunnelConfig,
    options: TrunkOptions,
    private readonly services: Services,
    private readonly io: RunnerIo,
  ) {
    this.patienceMs = patienceOf(config.staleVoiceMs);
    this.trunk = this.newTrunk(options);
    this.listed = new ListedPaths({
      log: io.log,
      changed: (own, further) => this.turn((now) => this.trunk.setPaths(further, now, own)),
    });
  }

  static async open(
    config: TcrtpTunnelConfig,
    options: TrunkOptions,
    services: Services,
    io: RunnerIo,
  ): Promise<TrunkRunner> {
    const wan = await WanPort.open(config, services, {
      failed: (code, to) => runner.wanListener.failed(code, to),
      unsent: (packets, ipBytes) => runner.wanListener.unsent(packets, ipBytes),
    });
    await wan.setPaths(config.paths);
    const runner = new TrunkRunner(config, options, services, io);
    runner.wan = wan;
    return runner;
  }

  get deadline(): number {
    return this.services.exchange.idle.relax(this.trunk.deadline, this.carriedAt);
  }

  send(bytes: Buffer, start: number, end: number, now: number, waitedMs: number): SendResult {
    // A frame that was open when we stalled must take no fresh packet along.
    if (now - this.trunk.deadline > this.patienceMs) this.tick(now);
    if (!looksLikeVoice(this.views.of(bytes), start, end)) this.otherPacketAt = now;
    this.services.loop.touch(this.slot);
    this.services.exchange.idle.carried((this.carriedAt = now));
    return this.trunk.send(bytes, start, end, now, waitedMs);
  }

  tick(now: number): void {
    this.trunk.tick(now);
    this.received(now);
  }

  received(now: number): void {
    const { loop } = this.services;
    loop.touch(this.slot);
    if (this.io.restored.count > 0) {
      this.services.exchange.idle.carried((this.carriedAt = now));
      loop.flushLater(this.io.restored);
    }
    if (this.whenClosed !== undefined && this.trunk.closed) this.whenClosed();
  }

  tooBig(host: string, mtu: number, now: number): void {
    if (host !== this.wan.peerHost && !this.trunk.hasSeveralPaths) return;
    this.trunk.pathMtuExceeded(mtu, now, host);
    this.received(now);
  }

  dial(): void {
    this.listed.set(this.config, this.wan);
  }

  /** `alongside` runs once all else that can fail has been done. If it throws, nothing has changed. */
  async update(config: TcrtpTunnelConfig, options: TrunkOptions, alongside: () => Promise<void>): Promise<void> {
    const [old, oldWan] = [this.config, this.wan];
    // A trunk cannot be told to stop dialling.
    const needsNewTrunk = dials(old) && !dials(config);
    const wan =
      sameWanSettings(old, config) && !needsNewTrunk
        ? oldWan
        : await WanPort.open(config, this.services, this.wanListener);
    try {
      await alongside();
    } catch (error) {
      if (wan !== oldWan) await wan.close();
      throw error;
    }
    // A path keeps its socket until the trunk has moved the calls off it.
    await wan.setPaths([...(wan === oldWan ? (old.paths ?? []) : []), ...(config.paths ?? [])]);
    this.config = config;
    this.patienceMs = patienceOf(config.staleVoiceMs);
    if (wan === oldWan) {
      this.turn((now) => this.trunk.update(options, now));
      this.dial();
      return wan.setPaths(config.paths);
    }

    this.stopWaiting();
    this.turn((now) => (needsNewTrunk ? this.trunk.close(now) : this.trunk.restart(now)));
    this.wan = wan;
    if (needsNewTrunk) {
      this.services.exchange.remove(config.name, this.trunk);
      this.trunk = this.newTrunk(options);
      this.unsent = new Unsent();
    }
    this.turn((now) => this.trunk.update(options, now));
    this.dial();
    await oldWan.close();
  }

  readonly restart = (): void => {
    this.awaited = undefined;
    this.turn((now) => this.trunk.restart(now));
  };

  status(now: number): TrunkStatus {
    const status = this.unsent.deductFrom(this.trunk.status(now));
    const reason = status.state === "up" ? status.reason : (this.obstacle ?? status.reason);
    return { ...status, reason, paths: status.paths.map((path) => this.listed.explain(path, now)) };
  }

  get peerAddress(): string | undefined {
    return canonicalAddress(this.config.peer ?? "") ?? this.wan.peerHost;
  }

  async close(): Promise<void> {
    this.stopWaiting();
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.whenClosed = resolve;
      timer = setTimeout(resolve, CLOSE_WAIT_MS);
      this.turn((now) => this.trunk.close(now));
    });
    clearTimeout(timer);
    this.stopWaiting();
    this.services.loop.retire(this.slot);
    this.services.exchange.remove(this.config.name, this.trunk);
    await this.wan.close();
  }

  /** Why the host cannot reach the peer, which tells more than the trunk's "no answer". */
  private get obstacle(): string | undefined {
    const awaited = this.trunk.hasSeveralPaths ? undefined : this.awaited;
    return awaited === undefined ? this.listed.unresolved : `waiting for this host to hold ${awaited}`;
  }

  private newTrunk(options: TrunkOptions): Trunk {
    prepareCoder();
    const io: TrunkIo = {
      restored: this.io.restored,
      random: this.io.random,
      coderRoom: this.services.coderRoom,
      keyLog: this.services.keyLog?.write,
      flowEnded: (flow) => this.services.journal.add({ type: "flowEnded", tunnel: this.config.name, flow }),
      transmit: (frame) => this.transmit(frame),
      event: (event) => this.noteEvent(event),
    };
    return this.services.exchange.add(this.config.name, options, io, this);
  }

  private transmit(frame: WanFrame): void {
    if (frame.packets > 0 && this.holdsOnlyStaleVoice()) {
      if (!frame.copy) this.trunk.drops.stale_voice += frame.packets;
      return this.wan.withhold(frame);
    }
    this.refusals.offered();
    this.wan.transmit(frame);
  }

  /** Whether the trunk is long past its deadline, so that what it had gathered has waited out a stall. */
  private holdsOnlyStaleVoice(): boolean {
    const { deadline } = this.trunk;
    if (performance.now() - deadline <= this.patienceMs) return false;
    const { maxKbps, mux } = this.config;
    return this.otherPacketAt < deadline - (maxKbps === undefined ? mux.timerMs : LONGEST_QUEUED_MS);
  }

  /** A call into the trunk from outside the packet loop. */
  private turn(call: (now: number) => void): void {
    const now = performance.now();
    call(now);
    this.received(now);
    this.services.loop.endTurn();
  }

  private stopWaiting(): void {
    this.listed.stop();
    this.awaited = undefined;
    this.services.addresses.cancel(this.restart);
  }

  private sendFailed(code: string, to: PathAddress): void {
    this.trunk.drops.send_failed++;
    if (this.trunk.hasSeveralPaths) this.listed.refused(code, to);
    else this.refusals.refused(code, to.host);
    const { localAddress } = this.wan;
    const addressRelated = code === "EINVAL" || code === "ENETUNREACH";
    if (
      addressRelated &&
      !this.trunk.hasSeveralPaths &&
      localAddress !== undefined &&
      this.services.addresses.awaitAddress(localAddress, this.restart)
    ) {
      this.awaited = localAddress;
      this.io.log.writeIfNew("info", "waiting for localAddress", { localAddress });
      return;
    }
    this.io.log.writeIfNew("warn", "a frame could not be sent", { to: to.host, code });
  }

  private noteEvent(event: TrunkEvent): void {
    const { log } = this.io;
    if (event.type === "attemptFailed")
      log.writeIfNew("warn", "the tunnel could not connect", { reason: this.obstacle ?? event.reason });
    if (event.type === "peerMoved") log.write("info", "the peer has moved", { ...event.to });
    if (event.type === "pathMtu") log.write("info", "the path MTU has changed", { mtu: event.mtu });
    if (event.type === "state") this.noteState(event.state === "up", event.reason);
    if (event.type === "pathMoved") {
      const { from, to, reason } = event;
      const what = `calls moved from ${pathLabel(from)} to ${pathLabel(to)}: ${reason}`;
      log.write("info", "calls have moved to another path", { from, to, reason });
      this.services.journal.add({ type: "pathMoved", tunnel: this.config.name, what });
    }
    if (event.type === "pathState") {
      log.write(event.state === "up" ? "info" : "warn", `a path is ${event.state}`, {
        ...event.path,
        reason: event.reason,
      });
    }
    // The trunk is in the middle of a call.
    if (event.type === "state" || event.type === "pathState") queueMicrotask(this.followPaths);
    this.io.event(event);
  }

  private readonly followPaths = (): void => {
    if (!this.listed.hasNames) return;
    const { paths, state } = this.trunk.status(performance.now());
    this.listed.follow(paths, state === "up");
  };

  private noteState(up: boolean, reason: string): void {
    if (up === this.wasUp) return;
    this.wasUp = up;
    this.awaited = undefined;
    if (up) {
      this.io.log.forgetConditions();
      this.io.log.write("info", "the tunnel is up", { peer: this.wan.peerHost });
    } else {
      this.io.log.write(this.whenClosed ? "info" : "warn", "the tunnel is down", { reason });
    }
  }
}

function dials({ peer, paths = [] }: TcrtpTunnelConfig): boolean {
  return peer !== undefined || paths.length > 0;
}
