import { type ControlPacket, writePacket } from "../packet.js";
import { PID_CHAP, PID_PAP } from "../protocols.js";
import { MAX_CONFIGURE, RestartTimer } from "../restart-timer.js";
import { ChapAuthenticator, ChapPeer } from "./chap.js";
import type { AuthenticationSettings } from "./option.js";
import { PapAuthenticator, PapPeer } from "./pap.js";
import type { Method, Role, RoleIo } from "./role.js";

const PROTOCOLS: Record<Method, number> = { pap: PID_PAP, chap: PID_CHAP };

export interface PhaseIo {
  random(length: number): Buffer;
  transmit(protocol: number, packet: Buffer, now: number): void;
  roundTripMs(): number;
}

/** The Authentication phase of one opening of LCP (RFC 1661 §3.5). With nothing to prove, it has passed at once. */
export class AuthenticationPhase {
  private readonly proving: Role | null = null;
  private readonly judging: Role | null = null;
  private readonly timer: RestartTimer;
  private timedOut = false;

  /** `agreed` has the method by which each end is to prove itself. */
  constructor(
    private readonly settings: AuthenticationSettings,
    agreed: { we: Method | null; they: Method | null },
    io: PhaseIo,
  ) {
    const { name, own, peer } = settings;
    const ioFor = (method: Method): RoleIo => ({
      random: (length) => io.random(length),
      send: (packet, now) => io.transmit(PROTOCOLS[method], writePacket(packet), now),
    });
    const challenger = peer && agreed.they === "chap" ? new ChapAuthenticator(name, peer, ioFor("chap")) : null;
    this.judging = peer && agreed.they === "pap" ? new PapAuthenticator(peer, ioFor("pap")) : challenger;
    if (own && agreed.we === "pap") this.proving = new PapPeer(own, ioFor("pap"));
    if (own && agreed.we === "chap")
      this.proving = new ChapPeer(own, ioFor("chap"), (challenge) => challenger?.hasSent(challenge) ?? false);
    this.timer = new RestartTimer(() => io.roundTripMs());
    this.timer.setCounter(MAX_CONFIGURE);
  }

  get passed(): boolean {
    return this.pending.length === 0 && this.failure === null;
  }

  /** Why the link must be closed. */
  get failure(): string | null {
    const { proving, judging } = this;
    const demanded = this.settings.peer?.method.toUpperCase();
    if (demanded && judging === null)
      return `the peer will not prove itself by ${demanded}, as ppp.authenticatePeer demands`;
    if (judging?.outcome === "failed")
      return `the peer failed ${demanded}: its name or password is not that in ppp.peerUser and ppp.peerPassword`;
    if (proving?.outcome === "failed")
      return `the peer refused our ${proving.method.toUpperCase()} login. Check ppp.user and ppp.password`;
    return this.timedOut ? this.awaited : null;
  }

  /** What has not happened yet, if anything. */
  get awaited(): string | null {
    const [role] = this.pending;
    return role === undefined ? null : `the peer did not finish ${role.method.toUpperCase()} authentication`;
  }

  get deadline(): number {
    return this.pending.length > 0 ? this.timer.deadline : Infinity;
  }

  private get roles(): Role[] {
    return [this.judging, this.proving].filter((role) => role !== null);
  }

  private get pending(): Role[] {
    return this.roles.filter(({ outcome }) => outcome === "pending");
  }

  prompt(now: number): void {
    if (this.failure !== null) return;
    this.timer.start(now);
    for (const role of this.pending) role.prompt(now);
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    this.timedOut = this.timer.expire() === "TO-";
    this.prompt(now);
  }

  /** False if the packet is malformed, or of a method that was not agreed. */
  receive(protocol: number, packet: ControlPacket, now: number): boolean {
    return this.roles.some((role) => PROTOCOLS[role.method] === protocol && role.receive(packet, now));
  }
}
