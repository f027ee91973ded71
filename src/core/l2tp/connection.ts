import { jitter } from "./jitter.js";
import type { KeyedIo, KeyExchange } from "./key-exchange.js";
import { type Avp, avp, integerAvp } from "./messages/avp.js";
import { greetingAvps, readGreeting } from "./messages/greeting.js";
import { acceptUnsigned, type Authentic, type Keyring, NO_NONCES, writeUnsigned } from "./messages/keyring.js";
import { type ControlMessage, datagramOf, type MessageName, MessageType, VENDOR_NAME } from "./messages/message.js";
import { describeResult, ErrorCode, Result, StopCode } from "./messages/result.js";
import { PeerLocator } from "./peer-locator.js";
import { Delivery, ReliableChannel } from "./reliable-channel.js";
import { type SessionMessageName, Sessions } from "./sessions.js";
import type { L2tpSettings, PeerAddress, PeerIdentity } from "./types.js";

const NONCE_BYTES = 16;
/** A full retransmission cycle, in which a repeated StopCCN is still acknowledged (RFC 3931 §3.3.2). */
const LINGER_MS = 31_000;
/** The channel repeats a lost SCCRP, but cannot tell that a peer acknowledged one and never confirmed it. */
const CONFIRM_TIMEOUT_MS = 12_000;
const HELLO_JITTER = 0.1;
/** Where no call depends on a connection, a new one is quicker than a long back-off. */
const FEW_RETRANSMITS = 3;
/** Some routers acknowledge an SCCCN before they listen for what follows it. */
const FOREIGN_PAUSE_MS = 100;
const MIN_GREETING_INTERVAL_MS = 100;

type LiveState = "wait-ctl-reply" | "wait-ctl-conn" | "established";
/** "stopping" waits for our StopCCN to be acknowledged, "lingering" acknowledges the peer's, and "idle" is gone. */
type State = LiveState | "stopping" | "lingering" | "idle";
type Event = Exclude<MessageName, SessionMessageName | "ACK"> | "session";
type Action = "confirm" | "establish" | "clear" | "session" | "ignore" | "violation";

/** §7.2. The SCCRQ that starts a connection, and ties between two, are the tunnel's business. */
// prettier-ignore
const TRANSITIONS: Record<Event, Record<LiveState, Action>> = {
  SCCRQ:   { "wait-ctl-reply": "violation", "wait-ctl-conn": "violation", established: "violation" },
  SCCRP:   { "wait-ctl-reply": "confirm",   "wait-ctl-conn": "violation", established: "violation" },
  SCCCN:   { "wait-ctl-reply": "violation", "wait-ctl-conn": "establish", established: "violation" },
  StopCCN: { "wait-ctl-reply": "clear",     "wait-ctl-conn": "clear",     established: "clear" },
  Hello:   { "wait-ctl-reply": "violation", "wait-ctl-conn": "ignore",    established: "ignore" },
  session: { "wait-ctl-reply": "violation", "wait-ctl-conn": "violation", established: "session" },
};

export interface ConnectionOwner {
  established(connection: Connection, peer: PeerIdentity, now: number): void;
  /** A reply to its SCCRQ failed the check of its digest. */
  unauthenticReply(connection: Connection, reply: ControlMessage, now: number): void;
  /** It carries nothing more, though it may still be exchanging a StopCCN. */
  ended(connection: Connection, reason: string, now: number): void;
}

/** One control connection, from its SCCRQ to its StopCCN. */
export class Connection {
  readonly id: number;
  readonly nonce: Buffer;
  readonly sessions: Sessions;
  state: State = "idle";
  initiator = false;
  peerId = 0;
  /** When the peer last sent something authentic and new. */
  heardAt = -Infinity;

  private readonly channel: ReliableChannel = new ReliableChannel((delivery, nr) => this.transmit(delivery, nr));
  private readonly locator: PeerLocator;
  private readonly exchange: KeyExchange;
  private identity: PeerIdentity | null = null;
  private digest: L2tpSettings["digest"];
  /** Null until each end has told the other its nonce. */
  private nonces: { sending: Buffer; receiving: Buffer } | null = null;
  private reply: Delivery | null = null;
  private confirmation: Delivery | null = null;
  private helloIntervalMs = Infinity;
  private stopRetransmits = 0;
  /** The end of the wait for an SCCRP or an SCCCN, or of lingering. */
  private expiresAt = Infinity;

  constructor(
    peer: PeerAddress,
    readonly settings: L2tpSettings,
    private readonly keyring: Keyring,
    private readonly io: KeyedIo,
    private readonly owner: ConnectionOwner,
  ) {
    this.id = io.ids.take();
    this.nonce = io.random(NONCE_BYTES);
    this.digest = settings.digest;
    this.locator = new PeerLocator({ ...peer }, this.channel);
    this.exchange = io.keying.begin();
    this.sessions = new Sessions(settings, io, this.channel, this.exchange);
  }

  get peer(): PeerAddress {
    return this.locator.address;
  }

  get answered(): boolean {
    return this.heardAt > -Infinity;
  }

  /** Whether the peer has acknowledged our SCCCN, and so has given up any attempt of its own. */
  get confirmed(): boolean {
    return this.confirmation?.acknowledged ?? false;
  }

  get retransmitting(): boolean {
    return this.channel.timeouts > 0;
  }

  /** The peer fell silent before any session was set up, and may well have forgotten this connection. */
  get stalled(): boolean {
    return this.initiator && !this.sessions.anyEstablished && this.channel.timeouts > FEW_RETRANSMITS;
  }

  get deadline(): number {
    if (this.state !== "established") return Math.min(this.channel.deadline, this.expiresAt);
    const helloAt = this.channel.idle ? this.heardAt + this.helloIntervalMs : Infinity;
    return Math.min(this.channel.deadline, this.sessions.deadline, this.locator.deadline, helloAt);
  }

  dial(tieBreaker: Buffer, patienceMs: number, now: number): void {
    this.state = "wait-ctl-reply";
    this.expiresAt = now + patienceMs;
    this.initiator = true;
    this.send(MessageType.SCCRQ, this.exchange.request([...this.greeting(true), avp("tieBreaker", tieBreaker)]), now);
  }

  answer({ message, digest }: Authentic, now: number): void {
    this.state = "wait-ctl-conn";
    this.heardAt = now;
    this.digest = digest;
    this.peerId = message.integer("assignedConnectionId") ?? 0;
    this.channel.receive(message, now);
    this.channel.next();
    const greeting = readGreeting(message, this.settings);
    if (greeting instanceof Result) return this.stop(greeting, now);
    const reply = this.exchange.reply(message, this.greeting(greeting.offersDense));
    if (reply instanceof Result) return this.stop(reply, now);
    this.learnNonce(message);
    this.identity = greeting.identity;
    this.channel.setPeerWindow(greeting.receiveWindow);
    this.reply = this.send(MessageType.SCCRP, reply, now);
  }

  /** Sends the SCCRQ or SCCRP again soon, since the peer has shown that it lacks it. */
  repeatGreeting(now: number): void {
    this.channel.repeatSoon(MIN_GREETING_INTERVAL_MS, now);
  }

  /** True if the message was authentic and new. */
  receive(unverified: ControlMessage, from: PeerAddress, now: number): boolean {
    if (!this.mayBeAt(from)) {
      this.io.drops.unknown_peer++;
      return false;
    }
    const authentic = this.verify(unverified);
    if (authentic === null && this.state === "wait-ctl-reply") this.owner.unauthenticReply(this, unverified, now);
    const arrival = authentic === null ? "bad_digest" : this.channel.receive(authentic.message, now);
    const fresh = arrival === "fresh";
    if (!fresh) this.io.drops[arrival]++;
    if (authentic === null || (!fresh && arrival !== "replayed_control")) return false;

    if (fresh) this.heardAt = now;
    if (this.state === "wait-ctl-reply" && fresh) this.meetResponder(authentic, from);
    else if (this.state === "established") this.locate(from, fresh, now);
    for (let message; this.state !== "idle" && (message = this.channel.next());) this.handle(message, now);

    if (this.state === "wait-ctl-conn" && this.reply?.acknowledged)
      this.expiresAt = Math.min(this.expiresAt, now + CONFIRM_TIMEOUT_MS);
    if (this.confirmed) this.sessions.resume(now + FOREIGN_PAUSE_MS);
    if (this.channel.overflowing) this.stop(Result.generalError(ErrorCode.noResources, "too many requests"), now);
    if (this.state === "established") this.locator.tick(now);
    if (this.state !== "idle") this.channel.settle(now);
    if (this.state === "stopping" && this.channel.idle) this.discard();
    return fresh;
  }

  sawDataFrom(from: PeerAddress, now: number): void {
    if (!this.mayBeAt(from)) return;
    this.locator.sighted(from, true);
    this.locator.tick(now);
  }

  tick(now: number): void {
    if (now >= this.expiresAt || !this.channel.tick(this.maxRetransmits, now)) return this.giveUp(now);
    if (this.state !== "established") return;
    this.locator.tick(now);
    if (this.channel.idle && now >= this.heardAt + this.helloIntervalMs) {
      this.drawHelloInterval();
      this.send(MessageType.Hello, [], now);
    }
    this.sessions.tick(now);
  }

  stop(result: Result, now: number, retransmits = FEW_RETRANSMITS): void {
    if (!isLive(this.state)) return;
    this.state = "stopping";
    this.expiresAt = Infinity;
    this.stopRetransmits = retransmits;
    const avps = [result.toAvp(), integerAvp("assignedConnectionId", this.id)];
    this.channel.sendLast(new Delivery(MessageType.StopCCN, avps), now);
    this.owner.ended(this, result.text, now);
  }

  /** Forgets the connection, and tells neither the peer nor the owner. */
  discard(): void {
    if (this.state === "idle") return;
    this.state = "idle";
    this.expiresAt = Infinity;
    this.channel.abandon();
    this.io.ids.release(this.id);
  }

  private get maxRetransmits(): number {
    const { maxRetransmits } = this.settings;
    if (this.state === "stopping") return Math.min(maxRetransmits, this.stopRetransmits);
    // Only the SCCRQ may have a maximum of its own (§4.2).
    return this.state === "wait-ctl-reply" ? Math.min(maxRetransmits, FEW_RETRANSMITS) : maxRetransmits;
  }

  /** Without a digest, its address is all that tells the peer from others, so it may change only its port. */
  private mayBeAt({ host }: PeerAddress): boolean {
    return this.digest !== "none" || host === this.peer.host;
  }

  private giveUp(now: number): void {
    const { state, peer } = this;
    if (state === "established")
      return this.stop(new Result(StopCode.stateError, "control messages went unanswered"), now, 0);
    this.discard();
    if (state === "wait-ctl-reply") this.owner.ended(this, `no answer from ${peer.host}`, now);
    if (state === "wait-ctl-conn") this.owner.ended(this, `${peer.host} dialled, but did not confirm our reply`, now);
  }

  private verify(message: ControlMessage): Authentic | null {
    if (this.digest === "none") return acceptUnsigned(message);
    // Only a StopCCN sent before our SCCRP arrived has no connection ID. It cannot cover a nonce of ours.
    if (message.connectionId === 0) return this.keyring.verify(message, NO_NONCES);
    if (this.nonces !== null) return this.keyring.verify(message, this.nonces.receiving);
    // §5.4.1 does not say how to sign when only one nonce has been sent, so both readings pass.
    const theirs = message.value("nonce") ?? NO_NONCES;
    return (
      this.keyring.verify(message, Buffer.concat([theirs, this.nonce])) ??
      (message.type === MessageType.SCCRP ? null : this.keyring.verify(message, NO_NONCES))
    );
  }

  private meetResponder({ message, digest }: Authentic, from: PeerAddress): void {
    this.digest = digest;
    this.peerId = message.integer("assignedConnectionId") ?? this.peerId;
    // It may answer from another port (§4.1.2.2). Another host has to prove itself like any move.
    if (from.host === this.peer.host) this.locator.address = { ...from };
    if (message.type === MessageType.SCCRP) this.learnNonce(message);
  }

  private locate(from: PeerAddress, fresh: boolean, now: number): void {
    this.locator.sighted(from, fresh);
    if (this.locator.concludeProbe(from)) this.io.peerMoved(this.peer, now);
  }

  private handle(message: ControlMessage, now: number): void {
    const { state } = this;
    const { name, unrecognized } = message;
    if (!isLive(state) || name === "ACK") return;
    if (name === undefined) {
      const unknown = Result.generalError(ErrorCode.outOfRange, `message type ${message.type} was not understood`);
      return message.mandatory ? this.stop(unknown, now) : undefined;
    }
    const action = TRANSITIONS[name in TRANSITIONS ? (name as Event) : "session"][state];
    if (action === "session") return this.sessions.receive(name as SessionMessageName, message, now);
    if (action === "clear") return this.clear(message, now);
    if (unrecognized !== undefined) return this.stop(Result.unknownAvp(unrecognized), now);
    if (action === "violation") this.stop(new Result(StopCode.stateError, `${name} came in state ${state}`), now);
    if (action === "confirm") this.confirm(message, now);
    if (action === "establish") this.conclude(message, now);
  }

  private confirm(reply: ControlMessage, now: number): void {
    const greeting = readGreeting(reply, this.settings);
    if (greeting instanceof Result) return this.stop(greeting, now);
    const avps = this.exchange.confirm(reply);
    if (avps instanceof Result) return this.stop(avps, now);
    this.identity = greeting.identity;
    this.channel.setPeerWindow(greeting.receiveWindow);
    this.confirmation = this.send(MessageType.SCCCN, avps, now);
    if (greeting.identity.vendorName !== VENDOR_NAME) this.sessions.pause();
    this.establish(now);
  }

  private conclude(confirmation: ControlMessage, now: number): void {
    const refusal = this.exchange.conclude(confirmation);
    if (refusal === null) this.establish(now);
    else this.stop(refusal, now);
  }

  private establish(now: number): void {
    this.state = "established";
    this.expiresAt = Infinity;
    this.drawHelloInterval();
    this.owner.established(this, this.identity!, now);
  }

  private clear(stop: ControlMessage, now: number): void {
    const verb = this.state === "established" ? "closed" : "refused";
    this.state = "lingering";
    this.expiresAt = now + LINGER_MS;
    this.channel.abandon();
    this.channel.settle(now);
    this.owner.ended(this, `the peer ${verb} the connection: ${describeResult(stop)}`, now);
  }

  private learnNonce(greeting: ControlMessage): void {
    const theirs = greeting.value("nonce");
    if (theirs === undefined) return;
    this.nonces = { sending: Buffer.concat([this.nonce, theirs]), receiving: Buffer.concat([theirs, this.nonce]) };
  }

  private drawHelloInterval(): void {
    this.helloIntervalMs = jitter(1000 * this.settings.helloSeconds, HELLO_JITTER, this.io.random);
  }

  private greeting(offerDense: boolean): Avp[] {
    return greetingAvps(this.settings, this.id, this.nonce, offerDense);
  }

  private send(type: number, avps: Avp[], now: number): Delivery {
    const delivery = new Delivery(type, avps);
    this.channel.send(delivery, now);
    return delivery;
  }

  /** Signs afresh each time, since Nr and the secrets may have changed. */
  private transmit(delivery: Delivery, nr: number): void {
    const header = { connectionId: this.peerId, ns: delivery.ns, nr };
    const nonces = this.nonces?.sending ?? NO_NONCES;
    const message =
      this.digest === "none"
        ? writeUnsigned(header, delivery.type, delivery.avps)
        : this.keyring.sign(header, delivery.type, delivery.avps, this.digest, nonces);
    const datagram = datagramOf(this.settings.transport, message);
    for (const to of this.locator.destinations(delivery)) this.io.transmit(datagram, to);
  }
}

function isLive(state: State): state is LiveState {
  return state === "wait-ctl-reply" || state === "wait-ctl-conn" || state === "established";
}
