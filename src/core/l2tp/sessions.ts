import { bareFormat, dataFormatAvps, readDataFormat } from "./data/data-format.js";
import type { KeyExchange } from "./key-exchange.js";
import { type Avp, avp, integerAvp } from "./messages/avp.js";
import { PPP_PSEUDOWIRE } from "./messages/greeting.js";
import { type ControlMessage, MessageType } from "./messages/message.js";
import { describeEndId, endIdBytes, endIdNumber, namesCircuit } from "./messages/remote-end-id.js";
import { describeResult, DisconnectCode, ErrorCode, Result } from "./messages/result.js";
import { Delivery, type ReliableChannel } from "./reliable-channel.js";
import { breakTie, TIE_BREAKER_BYTES } from "./tie-breaker.js";
import type { DataFormat, L2tpIo, L2tpSettings, Session } from "./types.js";

export const MAX_SESSIONS = 16;
/** The channel repeats a lost message, but cannot tell that a peer acknowledged one and never replied. */
const SETUP_TIMEOUT_MS = 10_000;
/** The bits of the Circuit Status (RFC 3931 §5.4.5). */
const ACTIVE = 0b01;
const NEW_AND_ACTIVE = 0b11;

type State = "wait-reply" | "wait-connect" | "established";
export type SessionMessageName = "ICRQ" | "ICRP" | "ICCN" | "OCRQ" | "OCRP" | "OCCN" | "CDN" | "WEN" | "SLI";
type Action = "confirm" | "establish" | "clear" | "note" | "violation";

/** RFC 3931 §7.3, for a message that names a session. Requests name none. */
// prettier-ignore
const TRANSITIONS: Record<Exclude<SessionMessageName, "ICRQ" | "OCRQ">, Record<State, Action>> = {
  ICRP: { "wait-reply": "confirm",   "wait-connect": "violation", established: "violation" },
  ICCN: { "wait-reply": "violation", "wait-connect": "establish", established: "violation" },
  OCRP: { "wait-reply": "violation", "wait-connect": "violation", established: "violation" },
  OCCN: { "wait-reply": "violation", "wait-connect": "violation", established: "violation" },
  CDN:  { "wait-reply": "clear",     "wait-connect": "clear",     established: "clear" },
  WEN:  { "wait-reply": "note",      "wait-connect": "note",      established: "note" },
  SLI:  { "wait-reply": "note",      "wait-connect": "note",      established: "note" },
};

interface Call {
  state: State;
  readonly endId: Buffer;
  readonly inbound: DataFormat;
  outbound?: DataFormat;
  /** On an encrypted connection, what our ICRQ or ICRP drew, and what the peer's did. */
  sendingSeed?: Buffer | undefined;
  receivingSeed?: Buffer | undefined;
  /** Set while our ICRQ waits for its reply. */
  tieBreaker?: Buffer;
  /** Whether our owner asked for it, and so must hear if it fails. */
  wanted: boolean;
  /** Our ICRQ or ICRP. */
  delivery?: Delivery;
  expiresAt: number;
  /** The peer's Circuit Status. */
  active: boolean;
  /** Set once established and active. */
  session?: Session;
}

/** The sessions of one control connection: at most one for each Remote End ID. */
export class Sessions {
  private calls: Call[] = [];
  private serialNumber = 0;
  /** During a pause: the sessions to ask for, and when. */
  private paused: { endIds: Set<number>; until: number } | null = null;

  constructor(
    private readonly settings: L2tpSettings,
    private readonly io: L2tpIo,
    private readonly channel: ReliableChannel,
    private readonly exchange: KeyExchange,
  ) {}

  get anyEstablished(): boolean {
    return this.calls.some(({ state }) => state === "established");
  }

  get deadline(): number {
    return Math.min(this.paused?.until ?? Infinity, ...this.calls.map(({ expiresAt }) => expiresAt));
  }

  /** Holds our own requests back until `resume`. */
  pause(): void {
    this.paused = { endIds: new Set(), until: Infinity };
  }

  resume(at: number): void {
    if (this.paused !== null) this.paused.until = Math.min(this.paused.until, at);
  }

  open(endId: number, now: number): void {
    if (this.paused !== null) return void this.paused.endIds.add(endId);
    const bytes = endIdBytes(this.settings.remoteEndId ?? endId);
    const existing = this.rivalOf(bytes);
    if (existing !== undefined) existing.wanted = true;
    else if (this.calls.length < MAX_SESSIONS) this.request(bytes, now);
    else this.io.sessionRefused(endId, `a tunnel has at most ${MAX_SESSIONS} sessions`, now);
  }

  close(session: Session, reason: string, now: number): void {
    const call = this.calls.find((each) => each.session === session);
    if (call !== undefined) this.disconnect(call, new Result(DisconnectCode.administrative, reason), now);
  }

  /** The connection has ended, which clears every session without a message (§6.4). */
  end(reason: string, now: number): void {
    const { calls } = this;
    this.calls = [];
    this.paused = null;
    this.exchange.keys?.erase();
    for (const { inbound, session } of calls) {
      this.io.ids.release(inbound.sessionId);
      if (session !== undefined) this.io.sessionDown(session, reason, now);
    }
  }

  tick(now: number): void {
    if (this.paused !== null && now >= this.paused.until) {
      const { endIds } = this.paused;
      this.paused = null;
      for (const [index, endId] of [...endIds].entries()) {
        // One at a time, since a peer may pair a reply with the latest request, as tshark does.
        if (index > 0 && !this.channel.idle && this.paused === null) this.pause();
        this.open(endId, now);
      }
    }
    const overdue = this.calls.find(({ expiresAt }) => expiresAt <= now);
    if (overdue === undefined) return;
    const late = new Result(DisconnectCode.stateError, "the session was not set up in time");
    // While the channel is still repeating our message, it decides when to give up (§4.2).
    if (!overdue.delivery?.acknowledged) overdue.expiresAt = now + SETUP_TIMEOUT_MS;
    // A peer that has one session only would take a CDN without an ID of its own to be for that one.
    else if (overdue.state === "wait-reply" && this.anyEstablished) this.clear(overdue, late.text, now);
    else this.disconnect(overdue, late, now);
  }

  receive(name: SessionMessageName, message: ControlMessage, now: number): void {
    // Drawn even for a message that is then refused, since the peer has drawn it too.
    const seed = name === "ICRQ" || name === "ICRP" ? this.exchange.keys?.nextReceiving() : undefined;
    if (name === "ICRQ") return this.answer(message, seed, now);
    if (name === "OCRQ") {
      return this.refuse(message, new Result(DisconnectCode.unavailable, "outgoing calls are not supported"), now);
    }
    const call = this.namedBy(message);
    if (call === undefined) {
      const isReply = name === "ICRP" || name === "OCRP";
      if (isReply) this.refuse(message, Result.generalError(ErrorCode.invalidSessionId, "no such session"), now);
      return;
    }
    switch (TRANSITIONS[name][call.state]) {
      case "confirm":
        call.receivingSeed = seed;
        return this.establish(call, message, now);
      case "establish":
        return this.establish(call, message, now);
      case "clear":
        return this.clear(call, `the peer closed the session: ${describeResult(message)}`, now);
      case "violation":
        return this.disconnect(call, new Result(DisconnectCode.stateError, `${name} came in state ${call.state}`), now);
      case "note":
        if (message.unrecognized === undefined) return this.followCircuit(call, message, now);
        return this.disconnect(call, Result.unknownAvp(message.unrecognized), now);
    }
  }

  private request(endId: Buffer, now: number): void {
    const call = this.add("wait-reply", endId, true, now);
    call.tieBreaker = this.io.random(TIE_BREAKER_BYTES);
    const avps = [
      integerAvp("serialNumber", ++this.serialNumber >>> 0),
      integerAvp("pseudowireType", PPP_PSEUDOWIRE),
      avp("remoteEndId", endId),
      avp("tieBreaker", call.tieBreaker),
      integerAvp("circuitStatus", NEW_AND_ACTIVE),
      ...this.announce(call),
    ];
    call.delivery = this.send(MessageType.ICRQ, call.inbound.sessionId, 0, avps, now);
  }

  private answer(request: ControlMessage, seed: Buffer | undefined, now: number): void {
    const outbound = readDataFormat(request);
    const endId = request.value("remoteEndId");
    if (outbound instanceof Result) return this.refuse(request, outbound, now);
    if (request.integer("pseudowireType") !== PPP_PSEUDOWIRE) {
      return this.refuse(request, new Result(DisconnectCode.unsupportedPseudowire, "only PPP is carried"), now);
    }
    if (endId === undefined) {
      return this.refuse(request, Result.generalError(ErrorCode.outOfRange, "the Remote End ID is missing"), now);
    }
    const { remoteEndId } = this.settings;
    if (remoteEndId !== undefined && !namesCircuit(endId, remoteEndId)) {
      const asked = describeEndId(endId);
      this.refuse(request, new Result(DisconnectCode.unavailable, `no circuit has the Remote End ID ${asked}`), now);
      const reason = `the peer asks for circuit ${asked}, and l2tp.remoteEndId is ${JSON.stringify(remoteEndId)}`;
      return this.io.sessionRefused(endIdNumber(endId), reason, now);
    }

    const rival = this.rivalOf(endId);
    if (rival?.tieBreaker !== undefined) {
      const outcome = breakTie(rival.tieBreaker, request.value("tieBreaker"));
      if (outcome === "won") return this.refuse(request, new Result(DisconnectCode.lostTie, ""), now);
      this.remove(rival);
      if (outcome === "drawn") return this.request(rival.endId, now);
    } else if (rival !== undefined) {
      const sameCircuit = remoteEndId !== undefined || rival.endId.equals(endId);
      if (!sameCircuit) return this.refuse(request, new Result(DisconnectCode.busy, "at most one session"), now);
      this.remove(rival);
    } else if (this.calls.length >= MAX_SESSIONS) {
      return this.refuse(request, new Result(DisconnectCode.busy, `at most ${MAX_SESSIONS} sessions`), now);
    }

    const call = this.add("wait-connect", Buffer.from(endId), rival?.wanted ?? false, now);
    call.outbound = outbound;
    call.receivingSeed = seed;
    this.followCircuit(call, request, now);
    const avps = [integerAvp("circuitStatus", NEW_AND_ACTIVE), ...this.announce(call)];
    call.delivery = this.send(MessageType.ICRP, call.inbound.sessionId, outbound.sessionId, avps, now);
    if (rival?.outbound === undefined) return;
    // The peer asks again for a circuit that it has, so it has lost the old session.
    const replaced = new Result(DisconnectCode.administrative, "a new session replaced this one");
    this.send(MessageType.CDN, rival.inbound.sessionId, rival.outbound.sessionId, [replaced.toAvp()], now);
    if (rival.session !== undefined) this.io.sessionDown(rival.session, replaced.text, now);
  }

  /** What our ICRQ or ICRP says of the session's frames. */
  private announce(call: Call): readonly Avp[] {
    const { keys } = this.exchange;
    call.sendingSeed = keys?.nextSending();
    return keys?.avps ?? dataFormatAvps(call.inbound);
  }

  /** On an ICRP, which is confirmed with an ICCN, or on that ICCN. */
  private establish(call: Call, message: ControlMessage, now: number): void {
    const { inbound } = call;
    const outbound = readDataFormat(message, call.outbound);
    if (outbound instanceof Result) return this.disconnect(call, outbound, now, message.integer("localSessionId"));
    if (call.state === "wait-reply") this.send(MessageType.ICCN, inbound.sessionId, outbound.sessionId, [], now);
    call.state = "established";
    call.outbound = outbound;
    call.tieBreaker = undefined;
    call.expiresAt = Infinity;
    this.followCircuit(call, message, now);
  }

  /** Nothing may be sent to an inactive circuit. PPP would not outlive the pause, so a running session is ended. */
  private followCircuit(call: Call, message: ControlMessage, now: number): void {
    const status = message.integer("circuitStatus");
    if (status !== undefined) call.active = (status & ACTIVE) !== 0;
    if (call.session !== undefined && !call.active) {
      this.disconnect(call, new Result(DisconnectCode.circuitDown, "the circuit became inactive"), now);
    } else if (call.session === undefined && call.active && call.state === "established") {
      call.session = sessionOf(call, this.exchange.keys !== null);
      this.io.sessionUp(call.session, now);
    }
  }

  /** A Local Session ID is never zero (§5.4.4), so even a session that never was gets one. */
  private refuse(request: ControlMessage, result: Result, now: number): void {
    const localId = this.io.ids.take();
    this.io.ids.release(localId);
    this.send(MessageType.CDN, localId, request.integer("localSessionId") ?? 0, [result.toAvp()], now);
  }

  private disconnect(call: Call, result: Result, now: number, remoteId = call.outbound?.sessionId ?? 0): void {
    this.send(MessageType.CDN, call.inbound.sessionId, remoteId, [result.toAvp()], now);
    this.clear(call, result.text, now);
  }

  private clear(call: Call, reason: string, now: number): void {
    this.remove(call);
    if (call.session !== undefined) this.io.sessionDown(call.session, reason, now);
    else if (call.wanted) this.io.sessionRefused(endIdNumber(call.endId), reason, now);
  }

  private add(state: State, endId: Buffer, wanted: boolean, now: number): Call {
    const { cookieBytes, sequencing } = this.settings;
    const sessionId = this.io.ids.take();
    const inbound = this.exchange.keys
      ? bareFormat(sessionId)
      : { sessionId, cookie: this.io.random(cookieBytes), sublayer: sequencing };
    const call = { state, endId, inbound, wanted, active: true, expiresAt: now + SETUP_TIMEOUT_MS };
    this.calls.push(call);
    return call;
  }

  private remove(call: Call): void {
    this.calls = this.calls.filter((each) => each !== call);
    this.io.ids.release(call.inbound.sessionId);
  }

  /** The session beside which none for this circuit can be. */
  private rivalOf(endId: Buffer): Call | undefined {
    return this.calls.find((call) => this.settings.singleSession || call.endId.equals(endId));
  }

  /** A peer that has not learnt our ID yet names the session by its own (§5.4.4). */
  private namedBy(message: ControlMessage): Call | undefined {
    const ours = message.integer("remoteSessionId");
    const theirs = message.integer("localSessionId");
    if (ours) return this.calls.find(({ inbound }) => inbound.sessionId === ours);
    return theirs ? this.calls.find(({ outbound }) => outbound?.sessionId === theirs) : undefined;
  }

  private send(type: number, localId: number, remoteId: number, avps: Avp[], now: number): Delivery {
    const ids = [integerAvp("localSessionId", localId), integerAvp("remoteSessionId", remoteId)];
    const delivery = new Delivery(type, [...ids, ...avps]);
    this.channel.send(delivery, now);
    return delivery;
  }
}

function sessionOf({ endId, inbound, outbound, sendingSeed, receivingSeed }: Call, sealed: boolean): Session {
  return {
    endId: endIdNumber(endId),
    inbound,
    outbound: sealed ? bareFormat(outbound!.sessionId) : outbound!,
    seeds: sealed ? { sending: sendingSeed!, receiving: receivingSeed! } : null,
  };
}
