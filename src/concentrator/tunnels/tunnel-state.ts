import type { TrunkState, TrunkStatus } from "../../core/trunk/status.js";
import type { Journal } from "../loop/journal.js";
import type { LimitedLog } from "../loop/limited-log.js";
import type { FaultCause, HostFault } from "../routes/host-fault.js";

export interface Standing {
  state: TrunkState;
  reason: string;
}

/** The state that a tunnel shows. "Up" promises that the next packet crosses, so it takes the trunk and the host. */
export class TunnelState {
  private trunk: Standing = { state: "down", reason: "starting" };
  private fault: HostFault | undefined = undefined;
  private refusal: string | undefined = undefined;
  private routesPending = false;
  private shown = this.trunk;
  private upSince = 0;
  private downCount = 0;

  constructor(
    private readonly name: string,
    private readonly journal: Journal,
    private readonly log: LimitedLog,
  ) {}

  /** `routesPending` is whether the kernel has yet to send us what the trunk can now carry. */
  setTrunk({ state, reason }: Standing, routesPending: boolean): void {
    // A trunk that stays up has gained or lost only an IP version that its routes do not hold.
    if (state !== "up" || this.trunk.state !== "up") this.routesPending = routesPending;
    this.trunk = { state, reason };
    this.review();
  }

  /** The verdict on the host, with the tunnel's latest wish in force. */
  setFault(fault: HostFault | undefined): void {
    if (fault && fault.reason !== this.fault?.reason)
      this.log.write("error", "the host keeps calls from crossing", { ...fault });
    if (!fault && this.fault) this.log.write("info", "the host is in order again");
    this.fault = fault;
    this.routesPending = false;
    this.review();
  }

  /** Why the kernel refuses the trunk's frames, while it does. */
  setRefusal(reason: string | undefined): void {
    this.refusal = reason;
    this.review();
  }

  /** Unless the host is in the way, the trunk has the fresher reason. */
  over(status: TrunkStatus, now: number): TrunkStatus & { hostFault: FaultCause | null } {
    const { state, reason } = status.state === "up" && this.shown.state !== "up" ? this.shown : status;
    return {
      ...status,
      state,
      reason: status.state !== "up" && this.fault ? `${reason}; also, ${this.fault.reason}` : reason,
      uptimeSeconds: state === "up" ? (now - this.upSince) / 1000 : null,
      downCount: this.downCount,
      hostFault: this.fault?.cause ?? null,
    };
  }

  private get standing(): Standing {
    if (this.trunk.state !== "up") return this.trunk;
    const obstacle = this.fault?.reason ?? this.refusal;
    if (obstacle !== undefined) return { state: "down", reason: obstacle };
    return this.routesPending ? { state: "connecting", reason: "adding its routes" } : this.trunk;
  }

  private review(): void {
    const [before, now] = [this.shown.state, (this.shown = this.standing).state];
    if (now === before) return;
    if (before === "up") this.downCount++;
    if (now === "up") this.upSince = performance.now();
    this.journal.add({ type: "state", tunnel: this.name, ...this.shown });
  }
}
