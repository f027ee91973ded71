import { Connection, type ConnectionOwner } from "./connection.js";
import { HalfOpenConnections, requestKey } from "./half-open.js";
import type { KeyedIo } from "./key-exchange.js";
import { acceptUnsigned, Keyring, NO_NONCES } from "./messages/keyring.js";
import { type ControlMessage, isL2tpv2Control, MessageType, parseControlMessage } from "./messages/message.js";
import { Result, StopCode } from "./messages/result.js";
import { Misfits } from "./misfits.js";
import { sameAddress } from "./peer-locator.js";
import { RedialTimer } from "./redial.js";
import { StaticSession } from "./static-session.js";
import { breakTie, TIE_BREAKER_BYTES } from "./tie-breaker.js";
import type { L2tpSettings, PeerAddress, PeerIdentity, Session, StaticSettings } from "./types.js";

const MAX_CLOSING = 8;
/** A loser that still dials after this long is not getting our SCCRQ, as behind a NAT, so it is answered after all. */
const TIE_PATIENCE_MS = 1500;

interface Attempt {
  readonly connection: Connection;
  readonly tieBreaker: Buffer;
  /** The peer's request that lost to this one, and when a request first did. */
  beaten?: { key: string; since: number };
}

/**
 * Keeps one L2TPv3 control connection (RFC 3931) to one peer, whichever end dials or restarts. An SCCRQ may be a
 * replay, so it ends nothing: the established connection and our own attempt both stand until an SCCCN arrives.
 * With `static` settings, one configured session takes the connection's place.
 * Any method may be called from any callback but `transmit`.
 */
export class L2tpEndpoint {
  private established: Connection | null = null;
  /** Our latest attempt. It is under way while its connection waits for a reply. */
  private attempt: Attempt | null = null;
  private readonly halfOpen = new HalfOpenConnections();
  private closing: Connection[] = [];

  private readonly keyring: Keyring;
  private readonly redial: RedialTimer;
  private target: PeerAddress | null = null;
  private readonly staticSession: StaticSession;
  private readonly misfits = new Misfits((reason, now) => this.io.attemptFailed(reason, now));
  private lastPeerHost: string | null = null;
  private shutDown = false;
  private dueAt = Infinity;

  private readonly owner: ConnectionOwner = {
    established: (connection, peer, now) => this.adopt(connection, peer, now),
    unauthenticReply: ({ peer, settings }, reply, now) => {
      if (this.peer === null) this.misfits.unauthentic(reply, peer.host, settings.digest !== "none", now);
    },
    ended: (connection, reason, now) => this.retire(connection, reason, now),
  };

  constructor(
    private settings: L2tpSettings,
    private readonly io: KeyedIo,
  ) {
    this.keyring = new Keyring(settings.secrets);
    this.redial = new RedialTimer((length) => io.random(length));
    this.staticSession = new StaticSession(io);
  }

  /** Where the established connection leads. */
  get peer(): PeerAddress | null {
    return this.established?.peer ?? this.staticSession.peer;
  }

  get dialled(): PeerAddress | null {
    return this.target;
  }

  get connecting(): boolean {
    return this.established === null && (this.dialling !== null || this.halfOpen.connections.length > 0);
  }

  /** Whether the established connection is repeating a message, and so will end by itself if nobody is there. */
  get retransmitting(): boolean {
    return this.established?.retransmitting ?? false;
  }

  /** True after `close`, once the peer has acknowledged it or has been given up on. */
  get closed(): boolean {
    return this.shutDown && this.closing.length === 0;
  }

  /** Cheap to read. It may be early, since `heard` does not move it. */
  get deadline(): number {
    return this.dueAt;
  }

  private get dialling(): Attempt | null {
    return this.attempt?.connection.state === "wait-ctl-reply" ? this.attempt : null;
  }

  private get connections(): Connection[] {
    const live = [this.established, this.dialling?.connection ?? null].filter((each) => each !== null);
    return [...live, ...this.halfOpen.connections, ...this.closing];
  }

  /** Dials, and redials for ever. A new address is tried at once, but does not end an established connection. */
  dial(peer: PeerAddress, now: number): void {
    if (this.shutDown || (this.target !== null && sameAddress(peer, this.target))) return;
    this.target = { ...peer };
    this.redial.reset(now);
    if (this.staticSession.peer !== null) this.endStaticSession("the peer's address changed", now);
    else if (this.established === null) this.startAttempt(this.target, now);
    this.reschedule();
  }

  /** The secrets apply at once, and the rest to every connection that is not yet established. */
  update(settings: L2tpSettings): void {
    this.settings = settings;
    this.keyring.replace(settings.secrets);
  }

  /** Never true without a secret. */
  authenticates(request: ControlMessage): boolean {
    return isRequest(request) && this.keyring.verify(request, NO_NONCES) !== null;
  }

  /** Why the sessions carry nothing, to be given in place of the reason for which the connection then ends. */
  explainFailure(reason: string | null, now: number): void {
    if (reason === null) this.misfits.forget();
    else this.misfits.remember(reason, now);
  }

  /** Takes a whole IP or UDP payload. True if it shows that the established peer is alive, as no SCCRQ can. */
  receive(datagram: Buffer, from: PeerAddress, now: number): boolean {
    const message = parseControlMessage(this.settings.transport, datagram);
    const connection = message === null ? undefined : this.addresseeOf(message);
    const wasEstablished = connection === this.established;
    let fresh = false;
    if (message === null) this.refuseUnreadable(datagram, from, now);
    else if (connection !== undefined) fresh = connection.receive(message, from, now);
    else if (isRequest(message) && this.takesCallsFrom(from)) this.receiveRequest(message, from, now);
    else this.refuseStray(message, from, now);
    if (this.established?.stalled === false) this.dialling?.connection.discard();
    this.reschedule();
    return fresh && (wasEstablished || connection === this.established);
  }

  /** A valid data frame arrived, which postpones the next Hello. */
  heard(now: number): void {
    if (this.established !== null) this.established.heardAt = now;
  }

  /** A valid data frame came from somewhere other than `peer`. */
  sawDataFrom(from: PeerAddress, now: number): void {
    if (this.established === null) return;
    this.established.sawDataFrom(from, now);
    this.dueAt = Math.min(this.dueAt, this.established.deadline);
  }

  /** Does nothing without a connection, or if that session exists or is being set up. */
  openSession(endId: number, now: number): void {
    this.established?.sessions.open(endId, now);
    this.reschedule();
  }

  closeSession(session: Session, reason: string, now: number): void {
    if (this.staticSession.peer !== null) this.endStaticSession(reason, now);
    else this.established?.sessions.close(session, reason, now);
    this.reschedule();
  }

  /** Ends the established connection without waiting for the peer, and dials again soon. Without one, it dials at once. */
  drop(reason: string, now: number): void {
    if (this.established !== null) {
      this.established.stop(new Result(StopCode.clear, reason), now);
    } else if (this.staticSession.peer !== null) {
      this.endStaticSession(reason, now);
    } else if (this.target !== null && !this.shutDown) {
      this.redial.reset(now);
      // New settings may follow, and an end that does not dial has no failed attempt to make it try them.
      if (this.settings.static !== undefined || this.settings.dial === false) this.redial.start(false, now);
      else this.startAttempt(this.target, now);
    }
    this.reschedule();
  }

  close(now: number): void {
    if (this.shutDown) return;
    this.shutDown = true;
    this.redial.cancel();
    for (const connection of this.connections) {
      if (connection === this.established) continue;
      this.halfOpen.remove(connection);
      connection.discard();
    }
    this.established?.stop(new Result(StopCode.shuttingDown, "shutting down"), now, this.settings.maxRetransmits);
    if (this.staticSession.peer !== null) this.endStaticSession("shutting down", now);
    this.staticSession.releaseId();
    this.reschedule();
  }

  tick(now: number): void {
    for (const connection of this.connections) connection.tick(now);
    if (this.target !== null && now >= this.redial.deadline) {
      const peerIsDialling = this.halfOpen.connections.length > 0;
      if (!(peerIsDialling && this.redial.waitOnce(now))) this.startAttempt(this.target, now);
    }
    // It is owed all its retransmissions (§4.2), but a new connection may come up long before they are spent.
    if (this.target !== null && this.established?.stalled && this.dialling === null)
      this.startAttempt(this.target, now);
    this.reschedule();
  }

  private addresseeOf(message: ControlMessage): Connection | undefined {
    if (message.connectionId !== 0) return this.connections.find(({ id }) => id === message.connectionId);
    if (message.type !== MessageType.StopCCN) return undefined;
    // A peer that gives up before our SCCRP reaches it can name only its own ID (§5.4.3).
    return this.halfOpen.connections.find(({ peerId }) => peerId === message.integer("assignedConnectionId"));
  }

  private startAttempt(to: PeerAddress, now: number): void {
    this.redial.cancel();
    this.dialling?.connection.discard();
    if (this.settings.static !== undefined) return this.startStaticSession(this.settings.static, to, now);
    this.staticSession.releaseId();
    if (this.settings.dial === false) return;
    const connection = new Connection(to, this.settings, this.keyring, this.io, this.owner);
    this.attempt = { connection, tieBreaker: this.io.random(TIE_BREAKER_BYTES) };
    // Our own SCCRQ would pass the digest check if someone sent it back.
    this.halfOpen.spend(requestKey(connection.nonce));
    connection.dial(this.attempt.tieBreaker, this.redial.patienceMs(now), now);
  }

  private startStaticSession(settings: StaticSettings, to: PeerAddress, now: number): void {
    this.misfits.forget();
    if (this.staticSession.open(settings, this.settings.sequencing, to, now)) return;
    this.redial.start(true, now);
    this.io.attemptFailed(`another tunnel has the l2tp.static.localSessionId ${settings.localSessionId}`, now);
  }

  private endStaticSession(reason: string, now: number): void {
    // Nothing is gained by backing off: the peer cannot call, and PPP paces its own requests.
    this.redial.reset(now);
    if (!this.shutDown) this.redial.start(false, now);
    this.staticSession.close(reason, now);
    this.io.disconnected(this.misfits.current(now) ?? reason, now);
  }

  /** Without a digest, only its address tells the peer from a stranger. */
  private takesCallsFrom({ host }: PeerAddress): boolean {
    if (this.shutDown || this.settings.static !== undefined) return false;
    return this.settings.digest !== "none" || this.target === null || this.target.host === host;
  }

  private refuseUnreadable(datagram: Buffer, from: PeerAddress, now: number): void {
    this.io.drops.malformed_frame++;
    if (this.peer === null && this.takesCallsFrom(from) && isL2tpv2Control(this.settings.transport, datagram))
      this.misfits.speaksL2tpv2(from.host, now);
  }

  private refuseStray({ type, nr }: ControlMessage, from: PeerAddress, now: number): void {
    this.io.drops.unknown_peer++;
    const wasCalled = this.peer === null && this.settings.dial !== false && from.host === this.target?.host;
    if (wasCalled && type === MessageType.SCCRQ && nr === 1) this.misfits.confusedByOurCall(from.host, now);
  }

  private receiveRequest(unverified: ControlMessage, from: PeerAddress, now: number): void {
    const signing = this.settings.digest !== "none";
    const request = signing ? this.keyring.verify(unverified, NO_NONCES) : acceptUnsigned(unverified);
    if (request === null) {
      this.io.drops.bad_digest++;
      if (this.established === null) this.misfits.unauthentic(unverified, from.host, signing, now);
      return;
    }
    const key = requestKey(request.message.value("nonce") ?? request.message.bytes);
    const answered = this.halfOpen.find(key, from);
    const beatenForGood = this.attempt?.beaten?.key === key && this.attempt.connection.confirmed;
    // Without a nonce, a peer that has restarted may well send the same octets again.
    if (answered !== undefined || (signing && (beatenForGood || this.halfOpen.isSpent(key)))) {
      this.io.drops.replayed_control++;
      return answered?.repeatGreeting(now);
    }
    if (!this.yieldsTo(request.message, key, now)) return;
    const expected = from.host === this.target?.host || from.host === this.lastPeerHost;
    if (!this.io.keying.affords(request.message, expected, now)) return void this.io.drops.rate_limited++;
    const connection = new Connection(from, this.settings, this.keyring, this.io, this.owner);
    if (this.halfOpen.add(connection, key)) this.io.drops.rate_limited++;
    connection.answer(request, now);
  }

  /** Breaks the tie if we are dialling too (§5.4.3). */
  private yieldsTo(request: ControlMessage, key: string, now: number): boolean {
    const attempt = this.dialling;
    if (attempt === null) return true;
    switch (breakTie(attempt.tieBreaker, request.value("tieBreaker"))) {
      case "lost":
        return true;
      case "drawn":
        attempt.connection.discard();
        this.redial.start(true, now);
        return false;
      case "won":
        attempt.beaten = { key, since: attempt.beaten?.since ?? now };
        if (now - attempt.beaten.since >= TIE_PATIENCE_MS) return true;
        // The peer may have started after our SCCRQ was sent, and cannot know that it lost until it has one.
        attempt.connection.repeatGreeting(now);
        return false;
    }
  }

  private adopt(connection: Connection, peer: PeerIdentity, now: number): void {
    if (this.established !== null && this.halfOpen.isOvertaken(connection)) {
      return connection.stop(new Result(StopCode.alreadyExists, "a newer connection exists"), now);
    }
    if (termsOf(connection.settings) !== termsOf(this.settings)) {
      return connection.stop(new Result(StopCode.clear, "the settings changed"), now);
    }
    const replaced = this.established;
    if (replaced !== null) {
      replaced.discard();
      this.retire(replaced, "the peer restarted", now);
      // A callback may have closed the tunnel.
      if (connection.state !== "established") return;
    }
    this.dialling?.connection.discard();
    this.halfOpen.remove(connection);
    this.halfOpen.overtakeAll();
    this.redial.connected(now);
    this.misfits.forget();
    this.established = connection;
    this.lastPeerHost = connection.peer.host;
    this.io.connected(peer, connection.initiator, now);
  }

  private retire(connection: Connection, reason: string, now: number): void {
    const wasEstablished = connection === this.established;
    this.halfOpen.remove(connection);
    if (connection.state !== "idle") this.closing.push(connection);
    if (this.closing.length > MAX_CLOSING) this.closing.shift()!.discard();
    if (wasEstablished) this.established = null;
    if (this.peer !== null) return;

    const { answered } = connection;
    const redials = (wasEstablished || connection.initiator) && this.target !== null && !this.shutDown;
    if (redials) this.redial.start(answered, now);
    if (wasEstablished) {
      connection.sessions.end(reason, now);
      this.io.disconnected(this.misfits.current(now) ?? reason, now);
    } else {
      this.io.attemptFailed((answered ? null : this.misfits.current(now)) ?? reason, now);
    }
  }

  private reschedule(): void {
    this.closing = this.closing.filter(({ state }) => state !== "idle");
    this.dueAt = Math.min(this.redial.deadline, ...this.connections.map(({ deadline }) => deadline));
  }
}

function isRequest({ type, connectionId, ns, nr }: ControlMessage): boolean {
  return type === MessageType.SCCRQ && connectionId === 0 && ns === 0 && nr === 0;
}

/** What a connection has told its peer, or will. */
function termsOf(settings: L2tpSettings): string {
  const { hostName, transport, cookieBytes, sequencing, denseVersions, encryption, digest } = settings;
  const sessions = [settings.singleSession, settings.remoteEndId, settings.static];
  return JSON.stringify([
    hostName,
    transport,
    cookieBytes,
    sequencing,
    denseVersions,
    encryption,
    digest === "none",
    sessions,
  ]);
}
