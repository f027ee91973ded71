import { createHash } from "node:crypto";
import { NoiseKeying } from "../../../src/core/encryption/handshake/noise-keying.js";
import { L2tpEndpoint } from "../../../src/core/l2tp/endpoint.js";
import type { KeyedIo } from "../../../src/core/l2tp/key-exchange.js";
import { parseControlMessage } from "../../../src/core/l2tp/messages/message.js";
import type { L2tpSettings, PeerAddress, PeerIdentity, Session } from "../../../src/core/l2tp/types.js";
import { newDropCounters } from "../../../src/core/packet/drops.js";
import { moved } from "../../support/hex.js";

export const SETTINGS: L2tpSettings = {
  hostName: "a",
  transport: "udp",
  secrets: ["sesame"],
  digest: "sha1",
  encryption: "optional",
  cookieBytes: 8,
  sequencing: true,
  helloSeconds: 60,
  maxRetransmits: 10,
  denseVersions: [],
};

export function seededBytes(seed: string | number) {
  let counter = 0;
  return (length: number) => createHash("sha256").update(`${seed}/${counter++}`).digest().subarray(0, length);
}

export interface Datagram {
  bytes: Buffer;
  from: PeerAddress;
  to: PeerAddress;
  at: number;
}

/** One end, which opens its `wanted` sessions whenever it connects, as a trunk does. */
export class End {
  tunnel!: L2tpEndpoint;
  readonly settings: L2tpSettings;
  drops = newDropCounters();
  ids = new Set<number>();
  sessions = new Set<Session>();
  events: string[] = [];
  identity: PeerIdentity | null = null;
  wanted = [0, 46];
  random: (length: number) => Buffer;
  /** Runs inside each callback, after the end's own bookkeeping. */
  onEvent: (event: string) => void = () => {};

  constructor(
    readonly network: Network,
    public address: PeerAddress,
    settings: Partial<L2tpSettings>,
  ) {
    this.settings = { ...SETTINGS, ...settings };
    this.random = seededBytes(`${network.seed}/${address.host}`);
    this.boot();
  }

  /** Starts with no memory, as after a crash. */
  boot() {
    this.ids = new Set();
    this.sessions = new Set();
    this.identity = null;
    const note = (event: string) => {
      this.events.push(event);
      this.onEvent(event);
    };
    const io: KeyedIo = {
      random: (length) => this.random(length),
      drops: this.drops,
      keying: new NoiseKeying(
        () => this.settings,
        (length) => this.random(length),
      ),
      ids: {
        take: () => {
          const id = this.random(4).readUInt32BE(0) >>> 1 || 1;
          this.ids.add(id);
          return id;
        },
        claim: (id) => !this.ids.has(id) && this.ids.add(id).has(id),
        release: (id) => {
          if (!this.ids.delete(id)) throw new Error(`ID ${id} was released twice`);
        },
      },
      transmit: (bytes, to) => this.network.send(Buffer.from(bytes), this.address, to),
      connected: (identity, initiator, now) => {
        if (this.identity !== null) throw new Error("connected twice");
        this.identity = identity;
        note(`connected as ${initiator ? "initiator" : "responder"}`);
        if (initiator) for (const endId of this.wanted) this.tunnel.openSession(endId, now);
      },
      disconnected: (reason) => {
        if (this.identity === null || this.sessions.size > 0) throw new Error("disconnected out of turn");
        this.identity = null;
        note(`disconnected: ${reason}`);
      },
      attemptFailed: (reason) => note(`failed: ${reason}`),
      peerMoved: (to) => note(`moved to ${to.host}:${to.port}`),
      sessionUp: (session) => {
        if (this.identity === null || this.session(session.endId)) throw new Error("a session came up out of turn");
        this.sessions.add(session);
        note(`up ${session.endId}`);
      },
      sessionDown: (session, reason) => {
        if (!this.sessions.delete(session)) throw new Error("an unknown session went down");
        note(`down ${session.endId}: ${reason}`);
      },
      sessionRefused: (endId, reason) => note(`refused ${endId}: ${reason}`),
    };
    this.tunnel = new L2tpEndpoint(this.settings, io);
  }

  dial(other: { address: PeerAddress }) {
    this.tunnel.dial(other.address, this.network.now);
  }

  receive(bytes: Buffer, from: PeerAddress) {
    return this.tunnel.receive(bytes, from, this.network.now);
  }

  session(endId: number | null) {
    return [...this.sessions].find((session) => session.endId === endId);
  }

  get dropped() {
    return moved(this.drops);
  }
}

/** Ends on a seeded, faulty network in virtual time. */
export class Network {
  now = 0;
  delayMs = 10;
  jitterMs = 0;
  loss = 0;
  duplication = 0;
  /** Sees each datagram as it is sent, and may change it. False loses it. */
  filter: (datagram: Datagram) => boolean = () => true;
  readonly sent: Datagram[] = [];
  private readonly ends: End[] = [];
  private inFlight: Datagram[] = [];
  private readonly bytes;

  constructor(readonly seed = 1) {
    this.bytes = seededBytes(seed);
  }

  chance() {
    return this.bytes(4).readUInt32BE(0) / 2 ** 32;
  }

  add(settings: Partial<L2tpSettings> = {}) {
    const address = { host: `192.0.2.${this.ends.length + 1}`, port: settings.transport === "ip" ? 0 : 1701 };
    const end = new End(this, address, { hostName: "abcdef"[this.ends.length], ...settings });
    this.ends.push(end);
    return end;
  }

  send(bytes: Buffer, from: PeerAddress, to: PeerAddress) {
    const datagram = { bytes, from, to, at: this.now };
    this.sent.push({ ...datagram });
    if (!this.filter(datagram) || this.chance() < this.loss) return;
    for (let copies = this.chance() < this.duplication ? 2 : 1; copies > 0; copies--) {
      this.inFlight.push({ ...datagram, at: datagram.at + this.delayMs + this.chance() * this.jitterMs });
    }
    this.inFlight.sort((one, other) => one.at - other.at);
  }

  /** Runs for `ms`, or until `done`. Gives the time that it took. */
  run(ms: number, done: () => boolean = () => false) {
    const start = this.now;
    for (let steps = 0; !done(); steps++) {
      if (steps > 1e6) throw new Error("time does not advance");
      const next = Math.min(this.inFlight[0]?.at ?? Infinity, ...this.ends.map(({ tunnel }) => tunnel.deadline));
      this.now = Math.max(this.now, Math.min(next, start + ms));
      if (next > start + ms) break;
      if (this.inFlight[0]?.at === next) {
        const { bytes, from, to } = this.inFlight.shift()!;
        this.ends.find(({ address }) => address.host === to.host && address.port === to.port)?.receive(bytes, from);
      } else {
        this.ends.find(({ tunnel }) => tunnel.deadline === next)!.tunnel.tick(this.now);
      }
    }
    return this.now - start;
  }

  /** What an end has sent, parsed. */
  messagesFrom(end: End) {
    return this.sent
      .filter(({ from }) => from.host === end.address.host)
      .map((datagram) => ({ ...datagram, message: parseControlMessage(end.settings.transport, datagram.bytes)! }));
  }

  namesFrom(end: End) {
    return this.messagesFrom(end).map(({ message }) => message.name);
  }
}

/** Whether the two ends have just the given sessions, and each sends what the other expects. */
export function agree(a: End, b: End, endIds = a.wanted) {
  return (
    [a, b].every(({ sessions }) => sessions.size === endIds.length) &&
    endIds.every((endId) => {
      const [ours, theirs] = [a.session(endId), b.session(endId)];
      const mirrored =
        JSON.stringify([ours?.inbound, ours?.outbound]) === JSON.stringify([theirs?.outbound, theirs?.inbound]);
      return ours !== undefined && mirrored;
    })
  );
}

/** A spoke `a` that has dialled a hub `b`, with the events so far forgotten. */
export function connectedPair(settings: Partial<L2tpSettings> = {}, seed = 1) {
  const network = new Network(seed);
  const [a, b] = [network.add(settings), network.add(settings)];
  a.dial(b);
  network.run(1000);
  if (!agree(a, b)) throw new Error(`no tunnel: ${a.events.join("; ")}`);
  a.events = [];
  b.events = [];
  return { network, a, b };
}
