import { authenticationRule, type AuthenticationSettings, methodIn } from "./authentication/option.js";
import { AuthenticationPhase } from "./authentication/phase.js";
import type { Event } from "./automaton.js";
import { type ControlIo, ControlProtocol } from "./control-protocol.js";
import { lcpRules, magicIn, reportingPeriodIn } from "./lcp-options.js";
import { ipcpRules, ipv6cpRules, muxcpRules } from "./ncp-options.js";
import {
  type ControlPacket,
  DISCARD_REQUEST,
  ECHO_REPLY,
  ECHO_REQUEST,
  MAX_QUOTED_BYTES,
  PROTOCOL_REJECT,
  readPacket,
  uint16,
  uint32,
  writePacket,
} from "./packet.js";
import { PID_CHAP, PID_IPCP, PID_IPV6CP, PID_LCP, PID_LQR, PID_MUXCP, PID_PAP } from "./protocols.js";
import { directionTerms, withoutProtocols } from "./terms.js";
import type { DirectionTerms, PppIo, PppSettings, PppTerms } from "./types.js";

const ECHO_CODES = [ECHO_REQUEST, ECHO_REPLY, DISCARD_REQUEST];
const MAGIC_BYTES = 4;
/** RFC 1661 §2: a network's control protocol has the network's number and this bit. */
const NCP_BIT = 0x8000;
/** A padded Echo-Request probes the path MTU in one direction, so its reply must stay small. */
const MAX_ECHOED_BYTES = 16;
const MAX_PROTOCOL_REJECTS_PER_SECOND = 50;
/** More protocols than we ever send. */
const MAX_REJECTED_PROTOCOLS = 64;

const LINK_CONTROL = new Set([PID_LCP, PID_PAP, PID_CHAP, PID_IPCP, PID_IPV6CP, PID_MUXCP]);
const NO_AUTHENTICATION: AuthenticationSettings = { name: "", own: null, peer: null };
const UNNUMBERED = { own: null, peer: null };
const WANTS_ADDRESS = "the peer wants to be given an IPv4 address. Set ppp.peerAddress";

export function isLinkControl(protocol: number): boolean {
  return LINK_CONTROL.has(protocol);
}

/** One PPP link: LCP, any authentication, then IPCP, IPV6CP and PPPMuxCP. It negotiates; the caller carries data. */
export class PppLink {
  /** Replaced, never changed in place. */
  terms: PppTerms;
  /** When `tick` is next due. */
  deadline = Infinity;
  /** Paces the restart timer. */
  roundTripMs = 0;
  /** Whether a well-formed packet of LCP has come. */
  heard = false;

  private readonly lcp: ControlProtocol;
  private readonly ncps: ReadonlyMap<number, ControlProtocol>;
  /** Null unless LCP is open. */
  private authentication: AuthenticationPhase | null = null;
  private inNetworkPhase = false;
  /** What the peer has asked for in vain, and why a login failed. */
  private unmet: { login: string | null; address: string | null } = { login: null, address: null };
  private readonly rejectedByPeer = new Set<number>();
  private rejectsSent = { since: -Infinity, count: 0 };
  /** Why the link is on its way down. */
  private endReason: string | null = null;
  private phase: "running" | "ending" | "ended" = "running";

  constructor(
    private readonly settings: PppSettings,
    private readonly io: PppIo,
  ) {
    const random = (length: number): Buffer => io.random(length);
    const { authentication = NO_AUTHENTICATION, addresses = UNNUMBERED } = settings;
    const loginRule = authenticationRule(authentication, (why) => (this.unmet.login = why));
    const ipcp = ipcpRules(settings.compression, addresses, () => (this.unmet.address = WANTS_ADDRESS));
    this.lcp = new ControlProtocol(lcpRules(random, !settings.reportsUnasked, loginRule), {
      ...this.controlIo(PID_LCP),
      layerUp: (now) => this.linkCameUp(authentication, now),
      layerDown: (now) => this.linkWentDown(now),
      layerFinished: (cause) => this.linkFinished(cause),
    });
    this.ncps = new Map([
      [PID_IPCP, new ControlProtocol(ipcp, this.controlIo(PID_IPCP))],
      [PID_IPV6CP, new ControlProtocol(ipv6cpRules(settings.compression, random), this.controlIo(PID_IPV6CP))],
      [PID_MUXCP, new ControlProtocol(muxcpRules(settings.defaultPid), this.controlIo(PID_MUXCP))],
    ]);
    this.terms = this.currentTerms(false);
  }

  /** Our Magic-Number, or zero while none is agreed. */
  get magic(): number {
    return magicIn(this.lcp.ours ?? []);
  }

  /** The longest that the peer wants to wait between Link-Quality-Reports, or null if it takes none. */
  get reportingPeriodMs(): number | null {
    if (this.rejectedByPeer.has(PID_LQR)) return null;
    return reportingPeriodIn(this.lcp.theirs ?? []) ?? (this.settings.reportsUnasked ? Infinity : null);
  }

  /** Why the link may be failing, with the setting that cures it. A peer that is refused says nothing of the cause. */
  get misfit(): string | null {
    return this.unmet.login ?? this.unmet.address;
  }

  /** False while a peer that must log in has not. */
  get admitsData(): boolean {
    return !this.settings.authentication?.peer || this.inNetworkPhase;
  }

  open(now: number): void {
    this.phase = "running";
    this.endReason = null;
    this.signalNcps("Open", now);
    this.lcp.signal("Open", now);
    this.lcp.signal("Up", now);
    this.settle(now);
  }

  close(now: number): void {
    this.endReason ??= "the link was closed";
    this.lcp.signal("Close", now);
    this.settle(now);
  }

  tick(now: number): void {
    if (now < this.deadline) return;
    this.lcp.tick(now);
    this.authentication?.tick(now);
    for (const ncp of this.ncps.values()) ncp.tick(now);
    this.settle(now);
  }

  /** Takes a packet of a protocol for which `isLinkControl` holds, from its Code field on. False if it is malformed. */
  receive(protocol: number, bytes: Buffer, now: number): boolean {
    const packet = readPacket(bytes);
    if (!packet) return false;
    if (protocol === PID_LCP) this.heard = true;
    // Echoes change no terms, and are most of what an idle hub receives.
    if (protocol === PID_LCP && ECHO_CODES.includes(packet.code)) return this.receiveEcho(packet, now);
    const wellFormed =
      protocol === PID_LCP ? this.receiveLcp(packet, now) : this.receiveAboveLcp(protocol, packet, now);
    this.settle(now);
    return wellFormed;
  }

  /** Answers a frame of a protocol that we lack. */
  rejectProtocol(protocol: number, information: Buffer, now: number): void {
    // One flipped bit turns an NCP's number into its network's, and the reject would stop that network for good.
    if (this.ncps.has(NCP_BIT | protocol) || !this.inNetworkPhase) return;
    if (now - this.rejectsSent.since >= 1000) this.rejectsSent = { since: now, count: 0 };
    if (this.rejectsSent.count++ >= MAX_PROTOCOL_REJECTS_PER_SECOND) return;
    const data = Buffer.concat([uint16(protocol), information.subarray(0, MAX_QUOTED_BYTES)]);
    this.sendWhileOpen({ code: PROTOCOL_REJECT, identifier: this.lcp.nextIdentifier(), data }, now);
  }

  /** `dataBytes` of padding follow the eight octets of header and Magic-Number. */
  sendEcho(identifier: number, dataBytes: number, now: number): void {
    const data = Buffer.concat([uint32(this.magic)], MAGIC_BYTES + dataBytes);
    this.sendWhileOpen({ code: ECHO_REQUEST, identifier, data }, now);
  }

  hasRejected(protocol: number): boolean {
    return this.rejectedByPeer.has(protocol);
  }

  private receiveLcp(packet: ControlPacket, now: number): boolean {
    const { code, data } = packet;
    if (code === PROTOCOL_REJECT) {
      if (data.length < 2) return false;
      if (this.lcp.state === "Opened") this.stopSending(data.readUInt16BE(0), now);
      return true;
    }
    return this.lcp.receive(packet, now);
  }

  private receiveEcho({ code, identifier, data }: ControlPacket, now: number): boolean {
    if (data.length < MAGIC_BYTES) return false;
    const { magic } = this;
    const loopedBack = magic !== 0 && data.readUInt32BE(0) === magic;
    if (loopedBack || this.lcp.state !== "Opened") return true;
    if (code === ECHO_REPLY) this.io.echoReply(identifier, now);
    if (code === ECHO_REQUEST) {
      const echoed = Buffer.concat([uint32(magic), data.subarray(MAGIC_BYTES, MAGIC_BYTES + MAX_ECHOED_BYTES)]);
      this.lcp.signal("RXR", now, { code: ECHO_REPLY, identifier, data: echoed });
    }
    return true;
  }

  private receiveAboveLcp(protocol: number, packet: ControlPacket, now: number): boolean {
    const ncp = this.ncps.get(protocol);
    // A login may overtake the Configure-Ack that opens LCP.
    if (!ncp) return this.authentication?.receive(protocol, packet, now) ?? isLinkControl(protocol);
    // A peer that rejected the protocol and now speaks it has changed its mind.
    if (this.inNetworkPhase && this.rejectedByPeer.delete(protocol)) ncp.signal("Up", now);
    return ncp.receive(packet, now);
  }

  private stopSending(protocol: number, now: number): void {
    if (protocol === PID_LCP) {
      this.endReason = "the peer rejected LCP";
      return this.lcp.signal("RXJ-", now);
    }
    if (this.rejectedByPeer.size < MAX_REJECTED_PROTOCOLS) this.rejectedByPeer.add(protocol);
    const ncp = this.ncps.get(protocol);
    // Down rather than RXJ-, whose Terminate-Request would be one more packet of the rejected protocol.
    if (ncp) ncp.signal("Down", now);
    else this.io.protocolRejected(protocol, now);
  }

  private linkCameUp(settings: AuthenticationSettings, now: number): void {
    this.rejectedByPeer.clear();
    const agreed = { we: methodIn(this.lcp.theirs ?? []), they: methodIn(this.lcp.ours ?? []) };
    this.authentication = new AuthenticationPhase(settings, agreed, {
      random: (length) => this.io.random(length),
      transmit: (protocol, packet, at) => this.io.transmit(protocol, packet, at),
      roundTripMs: () => this.roundTripMs,
    });
    this.authentication.prompt(now);
  }

  private linkWentDown(now: number): void {
    // The Terminate-Request may be the only sign that a login failed (RFC 1994 §4.1).
    if (this.lcp.state === "Stopping") this.unmet.login ??= this.authentication?.awaited ?? null;
    this.authentication = null;
    this.inNetworkPhase = false;
    this.signalNcps("Down", now);
  }

  private followAuthentication(now: number): void {
    const failure = this.authentication?.failure ?? null;
    if (failure !== null) {
      this.endReason = this.unmet.login = failure;
      this.lcp.signal("Close", now);
    } else if (this.authentication?.passed && !this.inNetworkPhase) {
      this.inNetworkPhase = true;
      for (const [protocol, ncp] of this.ncps) if (!this.rejectedByPeer.has(protocol)) ncp.signal("Up", now);
    }
  }

  private linkFinished(cause: Event): void {
    if (cause === "RXJ-") this.endReason ??= "the peer rejected LCP";
    if (this.phase === "running") this.phase = "ending";
  }

  /** Tells the caller what has changed, once the automata are at rest, so that it may call back in. */
  private settle(now: number): void {
    this.followAuthentication(now);
    if (this.lcp.state === "Opened" && this.hasLost(PID_IPCP) && this.hasLost(PID_IPV6CP)) {
      this.endReason = "the peer carries neither IPv4 nor IPv6";
      this.lcp.signal("Close", now);
    }
    if (this.lcp.state === "Stopping") this.endReason ??= "the peer terminated the link";
    const timed = [this.lcp, this.authentication, ...this.ncps.values()];
    this.deadline = Math.min(...timed.map((each) => each?.deadline ?? Infinity));

    const terms = this.currentTerms(this.terms.ready);
    // The peer goes on without the login that it asked for.
    if (terms.ready) this.unmet.login = null;
    if (JSON.stringify(terms) !== JSON.stringify(this.terms)) {
      this.terms = terms;
      this.io.termsChanged(terms, now);
    }
    if (this.phase === "ending") {
      this.phase = "ended";
      this.io.finished(this.endReason ?? "LCP got no agreement from the peer", now);
    }
  }

  private hasLost(protocol: number): boolean {
    return this.rejectedByPeer.has(protocol) || this.ncps.get(protocol)?.state === "Stopped";
  }

  private currentTerms(wasReady: boolean): PppTerms {
    const send = withoutProtocols(this.direction("theirs"), this.rejectedByPeer);
    const settled = wasReady || ![...this.ncps.values()].some((ncp) => ncp.likelyToOpen);
    return {
      linkUp: this.lcp.state === "Opened",
      ready: settled && (send.ipv4 !== null || send.ipv6 !== null),
      send,
      receive: this.direction("ours"),
    };
  }

  private direction(side: "ours" | "theirs"): DirectionTerms {
    return directionTerms({
      lcp: this.lcp[side],
      ipcp: this.ncps.get(PID_IPCP)?.[side] ?? null,
      ipv6cp: this.ncps.get(PID_IPV6CP)?.[side] ?? null,
      muxcp: this.ncps.get(PID_MUXCP)?.[side] ?? null,
    });
  }

  private signalNcps(event: Event, now: number): void {
    for (const ncp of this.ncps.values()) ncp.signal(event, now);
  }

  private sendWhileOpen(packet: ControlPacket, now: number): void {
    if (this.lcp.state === "Opened") this.io.transmit(PID_LCP, writePacket(packet), now);
  }

  private controlIo(protocol: number): ControlIo {
    return {
      transmit: (packet, now) => this.io.transmit(protocol, packet, now),
      roundTripMs: () => this.roundTripMs,
    };
  }
}
