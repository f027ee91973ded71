import { createHash } from "node:crypto";
import type { Socket } from "node:dgram";
import { once } from "node:events";
import { isIPv6 } from "node:net";
import type { Host } from "./host.js";
import type { Family, Site } from "./two-sites.js";
import { sleep, until } from "./until.js";

const PERIOD_MS = 20;
const SAMPLES_PER_PACKET = 160;
const RTP_HEADER_BYTES = 12;
/** No call outlasts this, whatever the test does. */
const MAX_SECONDS = 90;
/** How long the last packets may take before they count as lost. */
const STRAGGLER_MS = 700;

export const G729 = { payloadType: 18, payloadBytes: 20 };
export const G711 = { payloadType: 0, payloadBytes: 160 };

export interface Endpoint {
  host: Host;
  address: string;
}

export interface CallOptions {
  count?: number;
  codec?: { payloadType: number; payloadBytes: number };
  /** The calls use this port and the even ones above it, at both ends. */
  firstPort?: number;
  /** Without it, calls go on until `hangUp`. */
  seconds?: number;
  oneWay?: boolean;
}

export interface CallReport {
  sent: number;
  lost: number;
  /** Datagrams that differ in any bit from what was sent to that port. */
  wrong: number;
  duplicated: number;
  /** The longest run of lost packets in any stream, as audio time. */
  longestGapMs: number;
  /** The most audio that any stream lost in all. */
  worstLossMs: number;
}

/** For `expect(report).toMatchObject(INTACT)`. */
export const UNHARMED = { wrong: 0, duplicated: 0 };
export const INTACT = { ...UNHARMED, lost: 0 };

export function gatewayOf(site: Site, family: Family = 4): Endpoint {
  return { host: site.gateway, address: site.gatewayAddress[family] };
}

/** One end of a call. */
interface Leg {
  socket: Socket;
  send(datagram: Buffer): void;
}

/** One direction of one call. Each packet follows from the SSRC and its index, so the receiver can check every bit. */
class Stream {
  sent = 0;
  wrong = 0;
  duplicated = 0;
  readonly heard = new Set<number>();
  newestHeard = -1;

  constructor(
    private readonly ssrc: number,
    private readonly codec: typeof G729,
    private readonly from: Leg,
    to: Leg,
  ) {
    const source = from.socket.address();
    to.socket.on("message", (datagram, { address, port }) => {
      if (address === source.address && port === source.port) this.check(datagram);
      else this.wrong++;
    });
  }

  send(): void {
    this.from.send(this.packet(this.sent++));
  }

  longestGap(): number {
    let longest = 0;
    for (let index = 0, run = 0; index < this.sent; index++) {
      run = this.heard.has(index) ? 0 : run + 1;
      longest = Math.max(longest, run);
    }
    return longest;
  }

  private packet(index: number): Buffer {
    const header = Buffer.from([0x80, (index === 0 ? 0x80 : 0) | this.codec.payloadType, ...Array(10).fill(0)]);
    header.writeUInt16BE((this.ssrc + index) & 0xffff, 2);
    header.writeUInt32BE((this.ssrc + index * SAMPLES_PER_PACKET) >>> 0, 4);
    header.writeUInt32BE(this.ssrc, 8);
    const voice = createHash("shake128", { outputLength: this.codec.payloadBytes }).update(header).digest();
    return Buffer.concat([header, voice]);
  }

  private check(datagram: Buffer): void {
    const index = datagram.length < RTP_HEADER_BYTES ? Infinity : (datagram.readUInt16BE(2) - this.ssrc) & 0xffff;
    if (index >= this.sent || !datagram.equals(this.packet(index))) this.wrong++;
    else if (this.heard.has(index)) this.duplicated++;
    else {
      this.heard.add(index);
      this.newestHeard = Math.max(this.newestHeard, index);
    }
  }
}

/** RTP calls between real UDP sockets, 50 packets a second each way, with every packet checked. */
export class Calls {
  private readonly sending: Promise<void>;
  private hungUp = false;

  private constructor(
    private readonly streams: Stream[],
    private readonly sockets: Socket[],
    seconds: number,
  ) {
    this.sending = this.talk((Math.min(seconds, MAX_SECONDS) * 1000) / PERIOD_MS);
    sockets[0]!.once("close", () => (this.hungUp = true));
  }

  static async start(caller: Endpoint, callee: Endpoint, options: CallOptions = {}): Promise<Calls> {
    const { count = 5, codec = G729, firstPort = 20_000, seconds = MAX_SECONDS, oneWay = false } = options;
    const streams: Stream[] = [];
    const sockets: Socket[] = [];
    for (let port = firstPort; port < firstPort + 2 * count; port += 2) {
      const [near, far] = await Promise.all([openLeg(caller, callee, port), openLeg(callee, caller, port)]);
      sockets.push(near.socket, far.socket);
      streams.push(new Stream(ssrcOf(caller, port), codec, near, far));
      if (!oneWay) streams.push(new Stream(ssrcOf(callee, port), codec, far, near));
    }
    return new Calls(streams, sockets, seconds);
  }

  /** Waits until every stream has delivered `ms` of audio that is sent from now on. */
  async flowing(ms = 200): Promise<void> {
    const marks = this.streams.map((stream) => ({ stream, from: stream.sent }));
    await until("audio flows in every call", () =>
      marks.every(({ stream, from }) => [...stream.heard].filter((index) => index >= from).length >= ms / PERIOD_MS),
    );
  }

  hangUp(): Promise<CallReport> {
    this.hungUp = true;
    return this.finished();
  }

  /** Waits for the end of `seconds`. */
  async finished(): Promise<CallReport> {
    await this.sending;
    // Counting turns, and not time, keeps a stalled machine from looking like loss.
    for (let turn = 0; turn < STRAGGLER_MS / PERIOD_MS; turn++) {
      await sleep(PERIOD_MS);
      if (this.streams.every(({ newestHeard, sent }) => newestHeard === sent - 1)) break;
    }
    for (const socket of this.sockets) socket.close();
    const each = (measure: (stream: Stream) => number) => this.streams.map(measure);
    const sum = (values: number[]) => values.reduce((total, value) => total + value);
    const losses = each(({ sent, heard }) => sent - heard.size);
    return {
      sent: sum(each(({ sent }) => sent)),
      lost: sum(losses),
      wrong: sum(each(({ wrong }) => wrong)),
      duplicated: sum(each(({ duplicated }) => duplicated)),
      longestGapMs: PERIOD_MS * Math.max(...each((stream) => stream.longestGap())),
      worstLossMs: PERIOD_MS * Math.max(...losses),
    };
  }

  private async talk(packets: number): Promise<void> {
    const start = performance.now();
    for (let due = 1; due <= packets && !this.hungUp; due++) {
      for (const stream of this.streams) stream.send();
      await sleep(Math.max(0, start + due * PERIOD_MS - performance.now()));
    }
  }
}

/** Calls that run to their end, for a second unless told otherwise. */
export async function placeCalls(caller: Endpoint, callee: Endpoint, options: CallOptions = {}): Promise<CallReport> {
  return (await Calls.start(caller, callee, { seconds: 1, ...options })).finished();
}

async function openLeg(local: Endpoint, remote: Endpoint, port: number): Promise<Leg> {
  // An ICMP error comes back as a failed send, and that packet shows as lost.
  const socket = (await local.host.udp(local.address, port)).on("error", () => {});
  if (isIPv6(remote.address)) return { socket, send: (datagram) => socket.send(datagram, port, remote.address) };
  // Connecting gives each call its own rising IPv4 ID, which is what RFC 4170's figures assume.
  socket.connect(port, remote.address);
  await once(socket, "connect");
  return { socket, send: (datagram) => socket.send(datagram) };
}

function ssrcOf({ address }: Endpoint, port: number): number {
  return createHash("sha1").update(`${address} ${port}`).digest().readUInt32BE();
}
