import { setImmediate as nextTurn } from "node:timers/promises";
import type { RoutingConfig } from "../../config/schema/routing-schema.js";
import type { FlowStatus } from "../../core/trunk/status.js";
import type { Family, Native } from "../../host/addon/native.js";
import { ALL_DEVICES } from "../../host/netlink/links.js";
import { Notices } from "../../host/netlink/notices.js";
import { deviceTaking } from "../../host/netlink/routes.js";
import { NetlinkSocket } from "../../host/netlink/socket.js";
import type { Routing } from "../../host/routing/installer.js";
import { type HostSurvey, surveyHost } from "../../host/routing/survey.js";
import type { TunPort } from "../lan/tun-port.js";
import type { LimitedLog } from "../loop/limited-log.js";
import type { PlainSide } from "../plain/plain-side.js";
import { DeviceKeeper } from "./device-keeper.js";
import { diagnose } from "./diagnosis.js";
import { mayTakeCalls } from "./diversion.js";
import { EntryKeeper } from "./entry-keeper.js";
import type { HostFault } from "./host-fault.js";
import type { HostView } from "./host-view.js";
import type { Repairs } from "./repairs.js";
import { type Inspector, Rounds } from "./rounds.js";
import { namesPeer, planRoutes, type RouteWish } from "./route-plan.js";

const SLOW_CHECK_MS = 30_000;
/** For while the outcome hangs on what sends us no notice: another rule's table, or whatever made a repair fail. */
const CLOSE_CHECK_MS = 1500;
const SHORTEST_REST_MS = 50;
const LONGEST_REST_MS = 750;
/** The longest that we keep the packet loop from its work. */
const SLICE_MS = 0.5;

/** Whoever has a wish. */
export interface Claimant {
  /** Some of the flows that it has lately carried. */
  calls(): FlowStatus[];
  /** Told after each look at the host. */
  judged(fault: HostFault | undefined): void;
}

export interface ReconcilerParts {
  native: Native;
  config: RoutingConfig;
  routing: Routing;
  port: TunPort;
  plain: PlainSide;
  repairs: Repairs;
  log: LimitedLog;
}

/** Holds the host to what the tunnels wish, and tells each what stands in its way. */
export class Reconciler implements Inspector {
  readonly rounds = new Rounds(this);
  readonly device: DeviceKeeper;
  private readonly entries: EntryKeeper;
  private readonly notices: Notices;
  private readonly probes: NetlinkSocket;
  private readonly wishes = new Map<Claimant, RouteWish>();
  /** How many of a claimant's changes the kernel has yet to hear of. It is not judged meanwhile. */
  private readonly changing = new Map<Claimant, number>();
  private readonly hasForwarded = new Set<Family>();
  private host!: HostView;
  /** All that the plans were made from. */
  private plannedFor = "";

  constructor(private readonly parts: ReconcilerParts) {
    const { native, config, routing, port, repairs } = parts;
    this.device = new DeviceKeeper(config.device, port, routing, repairs, this.rounds.wake);
    this.entries = new EntryKeeper(routing, repairs);
    this.probes = new NetlinkSocket(native);
    this.notices = new Notices(native, this.rounds.wake);
  }

  /** A look costs in proportion to the tunnels. */
  get restMs(): number {
    return Math.min(LONGEST_REST_MS, SHORTEST_REST_MS + this.wishes.size);
  }

  async survey(): Promise<HostSurvey> {
    const { native, config, routing, port, plain } = this.parts;
    await routing.settle();
    const survey = await surveyHost(native, config);
    for (const family of [4, 6] as const)
      if (survey.settings[family].get(ALL_DEVICES)?.forwarding) this.hasForwarded.add(family);
    this.host = {
      survey,
      get hasDevice() {
        return port.isOpen;
      },
      connected: survey.addresses.map(({ network }) => network),
      hasForwarded: this.hasForwarded,
      sourceTowards: (host) => plain.lookUp(host)?.source,
      deviceTaking: (probe) => deviceTaking(this.probes, probe),
    };
    return survey;
  }

  /** It needs a `survey` to have been made. It throws if the kernel will not have the wish. */
  async grant(claimant: Claimant, wish: RouteWish | undefined): Promise<void> {
    if (wish) this.wishes.set(claimant, wish);
    else this.wishes.delete(claimant);
    try {
      await this.install(claimant);
    } catch (error) {
      // The device may be down, or an address gone, and we not have heard yet.
      await this.rounds.now();
      if (!this.device.fault && this.entries.faultOf(claimant)) throw error;
    } finally {
      this.judge(claimant);
      this.rounds.wake();
    }
  }

  async inspect(): Promise<number> {
    const { native, repairs, log } = this.parts;
    this.notices.listenAgain();
    if (this.wishes.size === 0) return SLOW_CHECK_MS;
    const startedAt = performance.now();
    try {
      let survey = await this.survey();
      if (await this.device.mend(native, survey)) survey = await this.survey();
      await this.replan(survey);
      if (await this.entries.mend(survey)) this.rounds.wake();
      await this.forEachClaimant((claimant) => this.judge(claimant));
    } catch (error) {
      log.writeIfNew("error", "the host's routes could not be checked", { cause: (error as Error).message });
      return CLOSE_CHECK_MS;
    }
    const isCalm = !this.device.fault && this.entries.isInOrder && !this.host.survey.rulesAhead.some(mayTakeCalls);
    return Math.min(isCalm ? SLOW_CHECK_MS : CLOSE_CHECK_MS, repairs.nextDue(startedAt) - performance.now());
  }

  async close(): Promise<void> {
    await this.rounds.stop();
    this.notices.close();
    this.probes.close();
    this.device.close();
  }

  private async install(claimant: Claimant): Promise<void> {
    const { config, routing } = this.parts;
    const wish = this.wishes.get(claimant);
    this.changing.set(claimant, (this.changing.get(claimant) ?? 0) + 1);
    try {
      await routing.set(claimant, wish ? planRoutes(config, wish, this.host) : []);
    } finally {
      const left = this.changing.get(claimant)! - 1;
      if (left > 0) this.changing.set(claimant, left);
      else this.changing.delete(claimant);
    }
  }

  /** Follows the host's addresses. What fails here is found missing at the next look. */
  private async replan({ addresses }: HostSurvey): Promise<void> {
    const facts = [this.host.hasDevice, ...addresses.map(({ local, network }) => `${local}/${network.length}`)].join();
    const hasMoved = facts !== this.plannedFor;
    this.plannedFor = facts;
    const installs: Promise<void>[] = [];
    await this.forEachClaimant((claimant, wish) => {
      if (hasMoved || wish.prefixes.some((prefix) => namesPeer(prefix, wish)))
        installs.push(this.install(claimant).catch(this.rounds.wake));
    });
    await Promise.all(installs);
  }

  private judge(claimant: Claimant): void {
    const wish = this.wishes.get(claimant);
    if (wish === undefined || this.changing.has(claimant)) return;
    claimant.judged(
      this.device.fault ?? this.entries.faultOf(claimant) ?? diagnose(wish, this.host, () => claimant.calls()),
    );
  }

  private async forEachClaimant(visit: (claimant: Claimant, wish: RouteWish) => void): Promise<void> {
    let sliceEnd = performance.now() + SLICE_MS;
    for (const [claimant, wish] of this.wishes) {
      visit(claimant, wish);
      if (performance.now() < sliceEnd) continue;
      await nextTurn();
      sliceEnd = performance.now() + SLICE_MS;
    }
  }
}
