import type { DataFormat, L2tpIo, PeerAddress, Session, StaticSettings } from "./types.js";

/**
 * A session whose IDs and cookies are configured at both ends, with no control connection (RFC 3931 §3). It stands
 * in for an established connection with one session. Only PPP can tell whether anybody is there.
 */
export class StaticSession {
  /** Null while it is not open. */
  peer: PeerAddress | null = null;
  private session: Session | null = null;
  private claimedId: number | null = null;
  private readonly numbering = { next: 0 };

  constructor(private readonly io: L2tpIo) {}

  /** False if another tunnel has that Session ID. */
  open(settings: StaticSettings, sublayer: boolean, peer: PeerAddress, now: number): boolean {
    const { io, numbering } = this;
    const { localSessionId, remoteSessionId, localCookie, remoteCookie } = settings;
    if (!this.claim(localSessionId)) return false;
    const format = (sessionId: number, cookie = ""): DataFormat => ({
      sessionId,
      cookie: Buffer.from(cookie, "hex"),
      sublayer,
    });
    const inbound = format(localSessionId, localCookie);
    const session = { endId: 0, inbound, outbound: format(remoteSessionId, remoteCookie), seeds: null, numbering };
    this.session = session;
    this.peer = { ...peer };
    io.connected({ hostName: peer.host, vendorName: null, denseVersion: null }, true, now);
    if (this.session === session) io.sessionUp(session, now);
    return true;
  }

  /** The Session ID stays ours, since the peer goes on sending to it. */
  close(reason: string, now: number): void {
    const { session } = this;
    if (session === null) return;
    this.session = this.peer = null;
    this.io.sessionDown(session, reason, now);
  }

  releaseId(): void {
    if (this.claimedId !== null) this.io.ids.release(this.claimedId);
    this.claimedId = null;
  }

  private claim(id: number): boolean {
    if (id === this.claimedId) return true;
    this.releaseId();
    if (!this.io.ids.claim(id)) return false;
    this.claimedId = id;
    return true;
  }
}
