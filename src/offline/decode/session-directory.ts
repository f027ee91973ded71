import { announcesEncryption } from "../../core/encryption/handshake/encryption-avp.js";
import { PPP_PSEUDOWIRE } from "../../core/l2tp/messages/greeting.js";
import type { ControlMessage } from "../../core/l2tp/messages/message.js";
import type { SessionReader } from "../../core/trunk/receive/session-reader.js";
import type { Datagram } from "./datagrams.js";

/** How to read a session whose handshake is not in the capture. */
export interface AssumedFormat {
  cookieBytes: number;
  sequencing: boolean;
  defaultPid: number;
}

/** What an end said of itself in SCCRQ or SCCRP. */
export interface Greeter {
  hostName: string | null;
  vendorName: string | null;
}

/** One direction of an L2TP session. */
export interface SeenSession {
  readonly id: number;
  readonly source: string;
  readonly destination: string;
  readonly sender: Greeter | null;
  /** Tells the message that set it up from a new one that reuses the ID. Null if none was seen. */
  readonly origin: string | null;
  readonly cookie: Buffer | null;
  readonly cookieBytes: number;
  sublayer: boolean;
  /** False for another kind of pseudowire, or another sublayer. */
  readable: boolean;
  /** Whether its handshake said that its frames are encrypted. */
  readonly sealed: boolean;
  reader: SessionReader | null;
  frames: number;
  restored: number;
}

/** Enough for both directions of a full hub. Past it, the oldest are forgotten. */
const MAX_REMEMBERED = 16_384;
/** Hosts that are remembered to have chosen one Session ID. */
const MAX_NAMESAKES = 1024;
const DEFAULT_SUBLAYER = 1;

/** Learns, as an onlooker, how each session's frames are laid out (RFC 3931 §5.4.4). */
export class SessionDirectory {
  /** Whether a session's ID was in a hidden AVP, which only the secret reveals. */
  sawHiddenSession = false;
  /** By Session ID, newest first. Only its receiver keeps an ID unique. */
  private readonly sessions = new Map<number, SeenSession[]>();
  /** By the address and the Control Connection ID at which the greeter is reached. */
  private readonly greeters = new Map<string, Greeter>();

  constructor(private readonly assumed: AssumedFormat) {}

  follow(message: ControlMessage, datagram: Datagram): void {
    switch (message.name) {
      case "SCCRQ":
      case "SCCRP": {
        const greeter = { hostName: message.hostName, vendorName: message.text("vendorName") };
        const id = message.integer("assignedConnectionId");
        remember(this.greeters, `${id} ${datagram.source}`, greeter);
        // For when it has moved to another address.
        return remember(this.greeters, `${id}`, greeter);
      }
      case "ICRQ":
      case "ICRP":
      case "OCRQ":
      case "OCRP":
        return this.open(message, datagram);
      case "ICCN":
      case "OCCN":
        return this.amend(message, datagram);
      default:
    }
  }

  /** The session of a data message whose cookie, if it has one, begins at `cookieAt`. */
  find(id: number, { source, destination, payload }: Datagram, cookieAt: number): SeenSession | undefined {
    const namesakes = this.sessions.get(id) ?? [];
    const hasCookie = ({ cookie }: SeenSession): boolean =>
      cookie !== null && cookie.length > 0 && cookie.equals(payload.subarray(cookieAt, cookieAt + cookie.length));
    // A receiver behind NAT may change its address, and is then known by its cookie or its peer.
    return (
      namesakes.find((session) => session.destination === destination) ??
      namesakes.find(hasCookie) ??
      namesakes.find((session) => session.source === source && session.origin !== null && session.cookieBytes === 0)
    );
  }

  /** A session that began before the capture did. */
  assume(id: number, { source, destination }: Datagram): SeenSession {
    const { cookieBytes, sequencing: sublayer } = this.assumed;
    const unknown = { sender: null, origin: null, cookie: null, sealed: false };
    return this.add({ id, source, destination, ...unknown, cookieBytes, sublayer, readable: true });
  }

  /** The message describes what its sender wants to receive. */
  private open(message: ControlMessage, { source, destination }: Datagram): void {
    const id = message.integer("localSessionId");
    if (!id) {
      this.sawHiddenSession ||= message.avps.some((avp) => avp.hidden);
      return;
    }
    const { connectionId, ns } = message;
    const cookie = message.value("assignedCookie") ?? Buffer.alloc(0);
    const origin = `${connectionId} ${ns} ${cookie.toString("hex")}`;
    const isRepeat = (known: SeenSession): boolean =>
      known.origin === origin && (known.destination === source || known.source === destination);
    if (this.sessions.get(id)?.some(isRepeat)) return;

    const sublayer = message.integer("sublayer") ?? 0;
    const request = this.receivedBy(destination, message.integer("remoteSessionId"));
    const isPpp = (message.integer("pseudowireType") ?? PPP_PSEUDOWIRE) === PPP_PSEUDOWIRE;
    this.add({
      id,
      source: destination,
      destination: source,
      sender: this.greeters.get(`${connectionId} ${destination}`) ?? this.greeters.get(`${connectionId}`) ?? null,
      origin,
      cookie,
      cookieBytes: cookie.length,
      sublayer: sublayer === DEFAULT_SUBLAYER,
      sealed: announcesEncryption(message),
      readable: isPpp && sublayer <= DEFAULT_SUBLAYER && (request?.readable ?? true),
    });
  }

  private amend(message: ControlMessage, { source }: Datagram): void {
    const session = this.receivedBy(source, message.integer("localSessionId"));
    const sublayer = message.integer("sublayer");
    if (!session || sublayer === undefined) return;
    session.sublayer = sublayer === DEFAULT_SUBLAYER;
    session.readable &&= sublayer <= DEFAULT_SUBLAYER;
  }

  private receivedBy(address: string, id = 0): SeenSession | undefined {
    return this.sessions.get(id)?.find((session) => session.destination === address);
  }

  private add(terms: Omit<SeenSession, "reader" | "frames" | "restored">): SeenSession {
    const session = { ...terms, reader: null, frames: 0, restored: 0 };
    const others = (this.sessions.get(session.id) ?? []).filter((other) => other.destination !== session.destination);
    remember(this.sessions, session.id, [session, ...others.slice(0, MAX_NAMESAKES)]);
    return session;
  }
}

function remember<Key, Value>(map: Map<Key, Value>, key: Key, value: Value): void {
  map.delete(key);
  if (map.size === MAX_REMEMBERED) map.delete(map.keys().next().value!);
  map.set(key, value);
}
