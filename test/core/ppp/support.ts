import { PppLink } from "../../../src/core/ppp/link.js";
import type { PppSettings, PppTerms } from "../../../src/core/ppp/types.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { hex } from "../../support/hex.js";

export const tidy = (text: string) => text.replace(/\s/g, "");

/** A control packet in hex, with its Length worked out. */
export function packet(protocol: string, code: number, identifier: number, data = ""): string {
  const length = 4 + hex(data).length;
  return protocol + Buffer.of(code, identifier, length >> 8, length).toString("hex") + tidy(data);
}

export const ackOf = (request: string) => `${request.slice(0, 4)}02${request.slice(6)}`;
/** A Configure-Nak (3) or Configure-Reject (4) of `request`. */
export const refusalOf = (request: string, code: 3 | 4, options: string) =>
  packet(request.slice(0, 4), code, parseInt(request.slice(6, 8), 16), options);
export const dataOf = (frame: string) => frame.slice(12);

/** RFC 3544 §2.1's option, with its suggested values unless others are given. */
export function iphc(suboptions: string, fields = "000f 000f 0100 0005 00a8"): string {
  return tidy(`02 ${(14 + hex(suboptions).length).toString(16).padStart(2, "0")} 0061 ${fields} ${suboptions}`);
}

/** A link, with a record of all that it tells its owner. Frames are hex, from the protocol field on. */
export class End {
  readonly link: PppLink;
  readonly history: PppTerms[] = [];
  readonly echoReplies: number[] = [];
  readonly rejectedProtocols: number[] = [];
  readonly finished: string[] = [];
  now = 0;
  private outbox: string[] = [];

  /** Without `random`, the nth draw is four octets of 0xn0 + n, so that vectors can name it. */
  constructor(settings: Partial<PppSettings> = {}, random?: SeededRandom) {
    let draws = 0;
    this.link = new PppLink(
      { compression: "ecrtp", defaultPid: 0x69, ...settings },
      {
        random: (length) => random?.bytes(length) ?? Buffer.alloc(length, 0x11 * ++draws),
        transmit: (protocol, packet) => this.outbox.push(protocol.toString(16) + packet.toString("hex")),
        termsChanged: (terms) => this.history.push(terms),
        finished: (reason) => this.finished.push(reason),
        echoReply: (identifier) => this.echoReplies.push(identifier),
        protocolRejected: (protocol) => this.rejectedProtocols.push(protocol),
      },
    );
  }

  take(): string[] {
    return this.outbox.splice(0);
  }

  deliver(frame: string): boolean {
    const bytes = hex(frame);
    const wellFormed = this.link.receive(bytes.readUInt16BE(0), bytes.subarray(2), this.now);
    // The owner reuses its buffer.
    bytes.fill(0xee);
    return wellFormed;
  }

  answer(frame: string): string[] {
    this.deliver(frame);
    return this.take();
  }

  wait(ms: number): string[] {
    const until = this.now + ms;
    while (this.link.deadline <= until) this.link.tick((this.now = this.link.deadline));
    this.now = until;
    return this.take();
  }
}

/** A link whose LCP a plain peer has just opened, and the first request of each network control protocol. */
export function withLcpOpen(settings: Partial<PppSettings> = {}, peerOptions = "0506 aabbccdd") {
  const end = new End(settings);
  end.link.open(0);
  end.deliver(ackOf(end.take()[0]));
  const [, ipcp, ipv6cp, muxcp] = end.answer(packet("c021", 1, 1, peerOptions));
  return { end, ipcp, ipv6cp, muxcp };
}

/** A link on which everything is open, with ECRTP and PPPMux both ways. */
export function fullyOpen(): End {
  const { end, ipcp, ipv6cp, muxcp } = withLcpOpen();
  const theirs = [
    packet("8021", 1, 1, iphc("0202", "000f ffff 0100 0005 00a8")),
    packet("8057", 1, 1, iphc("0202")),
    packet("8059", 1, 1, "0104 0069"),
  ];
  for (const frame of [...[ipcp, ipv6cp, muxcp].map(ackOf), ...theirs]) end.deliver(frame);
  end.take();
  if (!end.link.terms.ready) throw new Error("the link did not open");
  return end;
}

export interface Faults {
  loss?: number;
  duplicate?: number;
  delayMs?: number;
  jitterMs?: number;
}

/** Two links joined by a faulty WAN, in virtual time. */
export class Pair {
  readonly a: End;
  readonly b: End;
  now = 0;
  frames = 0;
  bytes = 0;
  private readonly random: SeededRandom;
  private inFlight: { at: number; to: End; frame: string }[] = [];

  constructor(
    seed: number,
    public faults: Faults = {},
    a: Partial<PppSettings> = {},
    b: Partial<PppSettings> = {},
  ) {
    this.random = new SeededRandom(seed);
    this.a = new End(a, this.random);
    this.b = new End(b, this.random);
    for (const end of [this.a, this.b]) {
      end.link.roundTripMs = 2 * (faults.delayMs ?? 0);
      end.link.open(0);
    }
  }

  /** Runs until nothing is left to happen, and gives the time at which both ends were first ready. */
  settle(): number {
    let readyAt = Infinity;
    for (let step = 0; step < 10_000; step++) {
      this.launch(this.a, this.b);
      this.launch(this.b, this.a);
      const next = Math.min(this.inFlight[0]?.at ?? Infinity, this.a.link.deadline, this.b.link.deadline);
      if (next === Infinity) return readyAt;
      this.now = this.a.now = this.b.now = next;
      const arrival = this.inFlight[0]?.at === next ? this.inFlight.shift() : undefined;
      arrival?.to.deliver(arrival.frame);
      this.a.link.tick(next);
      this.b.link.tick(next);
      if (this.a.link.terms.ready && this.b.link.terms.ready) readyAt = Math.min(readyAt, next);
    }
    throw new Error("the negotiation does not end");
  }

  private launch(from: End, to: End): void {
    const { loss = 0, duplicate = 0, delayMs = 0, jitterMs = 0 } = this.faults;
    for (const frame of from.take()) {
      this.frames++;
      this.bytes += frame.length / 2;
      if (this.random.fraction() < loss) continue;
      do this.inFlight.push({ at: this.now + delayMs + this.random.fraction() * jitterMs, to, frame });
      while (this.random.fraction() < duplicate);
    }
    this.inFlight.sort((x, y) => x.at - y.at);
  }
}
