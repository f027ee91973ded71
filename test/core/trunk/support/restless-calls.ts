import { SeededRandom } from "../../../../src/offline/sim/seeded-random.js";
import { syntheticSpeech } from "../../../../src/offline/sim/synthetic-speech.js";
import { TimeQueue } from "../../../../src/offline/sim/time-queue.js";

const SPEECH = syntheticSpeech(new SeededRandom(711), 4);
const PAYLOAD_TYPES = [0, 8, 13, 18, 96, 101, 111];
const PERIODS_MS = [2, 10, 20, 20, 20, 20, 30, 60, 500];
const DSCPS = [46, 46, 46, 46, 46, 0, 0, 26, 34];

/** A call whose every header field changes now and then. Its packets are built here, apart from the product's code. */
class RestlessCall {
  time = 0;
  order = 0;
  ipv6 = false;
  tos = 0;
  flowLabel = 0;
  ttl = 64;
  dontFragment = false;
  checksummed = true;
  id = 0;
  idMode = 0;
  portShift = 0;
  ssrc = 0;
  sequence = 0;
  timestamp = 0;
  stride = 160;
  periodMs = 20;
  payloadType = 18;
  payloadBytes = 20;
  flags = 0;
  csrcSeed = 0;
  /** Whether its extension has elements that count, and whether its payloads are speech. */
  counts = false;
  speaks = false;
  isRtp = true;
  marker = false;
}

export interface Restlessness {
  calls: number;
  /** The chance that a packet changes some field. */
  change: number;
}

/**
 * Traffic made to trip a decompressor. All calls share their addresses and often their SSRC, and their ports
 * differ by +n and -n, so a checksum cannot tell one from another.
 */
export class RestlessCalls {
  readonly packet = Buffer.alloc(1500);
  length = 0;
  private readonly view = new DataView(this.packet.buffer, this.packet.byteOffset, this.packet.length);
  private readonly queue = new TimeQueue<RestlessCall>();
  private sharedId = 0;
  private births = 0;

  constructor(
    private readonly random: SeededRandom,
    private readonly restlessness: Restlessness,
    startAt: number,
  ) {
    for (let index = 0; index < restlessness.calls; index++) {
      const call = new RestlessCall();
      this.renew(call);
      call.time = startAt + 20 * random.fraction();
      this.queue.add(call);
    }
  }

  /** Builds the next packet, and returns its time. */
  next(): number {
    const { random } = this;
    const call = this.queue.take();
    const { time } = call;
    this.build(call);
    call.marker = false;
    call.sequence++;
    call.timestamp += call.stride;
    call.time += call.periodMs;
    if (call.idMode === 0) call.id++;
    else if (call.idMode === 1) call.id = ++this.sharedId;
    else if (call.idMode === 2) call.id = random.int32();
    else if (call.idMode === 3) call.id += 1 + random.below(4);
    while (random.chance(this.restlessness.change)) this.change(call);
    this.queue.add(call);
    return time;
  }

  private renew(call: RestlessCall): void {
    const { random } = this;
    call.portShift = 2 * (this.births++ % 8000);
    call.ipv6 = random.chance(0.2);
    call.tos = random.pick(DSCPS) << 2;
    call.isRtp = random.chance(0.85);
    call.checksummed = random.chance(0.7);
    call.idMode = random.pick([0, 0, 0, 1, 2, 3, 4]);
    call.periodMs = random.pick(PERIODS_MS);
    call.stride = 8 * call.periodMs;
    call.id = random.int32();
    call.counts = random.chance(0.5);
    call.speaks = random.chance(0.3);
    if (call.speaks) [call.payloadType, call.payloadBytes] = [random.pick([0, 8, 96]), random.pick([80, 160, 160])];
    if (random.chance(0.5)) return;
    call.ssrc = random.below(2);
    call.sequence = random.pick([0, 65_500, random.int32()]);
    call.timestamp = random.pick([0, -2000, 2 ** 31 - 2000]);
  }

  private change(call: RestlessCall): void {
    const { random } = this;
    const amount = random.pick([1, 2, 15, 16, 17, 32, 255, 256, -1, -16, 32_768, random.int32()]);
    const changes = [
      () => (call.id += amount),
      () => (call.id += amount),
      () => (call.idMode = random.below(5)),
      () => (call.ttl = 1 + random.below(255)),
      () => (call.tos ^= 1 + random.below(3)),
      () => (call.tos = random.pick(DSCPS) << 2),
      () => (call.dontFragment = !call.dontFragment),
      () => (call.flowLabel = random.below(1 << 20)),
      () => (call.checksummed = !call.checksummed),
      () => (call.sequence += amount),
      () => (call.timestamp += amount),
      // These two errors cancel in a 16-bit sum.
      () => ((call.sequence += amount), (call.timestamp -= amount)),
      () => (call.stride = random.pick([0, -1, 1, 80, 160, 960, 3000, 70_000, -160])),
      () => (call.payloadType = random.pick(PAYLOAD_TYPES)),
      () => (call.payloadBytes = random.pick([0, 1, 2, 10, 20, 20, 33, 160, 300, 1100])),
      () => (call.flags = random.pick([0, 0, 0x10, 0x20, 1, 2, 15, 0x31])),
      () => (call.csrcSeed = random.below(3)),
      () => (call.marker = true),
      () => (call.ssrc = random.below(3)),
      () => (call.time += 60 * random.fraction()),
      () => (call.time -= call.periodMs),
      () => this.fallSilent(call, random.pick([2, 15, 16, 50, 100])),
      () => this.fallSilent(call, random.pick([16, 32, 100, 2000])),
      () => this.renew(call),
    ];
    random.pick(changes)();
  }

  private fallSilent(call: RestlessCall, packets: number): void {
    call.time += Math.min(40_000, packets * call.periodMs);
    call.timestamp += packets * call.stride;
    call.marker = true;
  }

  private build(call: RestlessCall): void {
    const { view, packet, random } = this;
    call.id &= 0xffff;
    call.sequence &= 0xffff;
    call.timestamp |= 0;
    const udpAt = call.ipv6 ? 40 : 20;
    let at = udpAt + 8;
    if (call.isRtp) {
      view.setUint16(at, ((0x80 | call.flags) << 8) | (call.marker ? 0x80 : 0) | call.payloadType);
      view.setUint16(at + 2, call.sequence);
      view.setInt32(at + 4, call.timestamp);
      view.setInt32(at + 8, call.ssrc);
      at += 12;
      const words = (call.flags & 15) + (call.flags & 0x10 ? 1 : 0);
      for (let index = 0; index < words; index++, at += 4) view.setInt32(at, call.csrcSeed + index);
      if (call.flags & 0x10 && call.counts) at = this.buildExtension(call, at - 4);
    }
    const end = (this.length = at + call.payloadBytes);
    if (call.speaks && call.payloadBytes > 8) {
      // The first word stays random, so that no two packets are alike.
      const from = random.below(SPEECH.length - call.payloadBytes);
      SPEECH.copy(packet, at, from, from + call.payloadBytes);
      view.setInt32(at, random.int32());
      at = end;
    }
    for (; at < end; at += 4) view.setInt32(at, random.int32());

    packet.fill(0, 0, udpAt + 8);
    view.setUint16(udpAt, 20_000 + call.portShift);
    view.setUint16(udpAt + 2, 40_000 - call.portShift);
    view.setUint16(udpAt + 4, end - udpAt);
    if (call.ipv6) {
      view.setInt32(0, (6 << 28) | (call.tos << 20) | call.flowLabel);
      view.setInt32(4, ((end - udpAt) << 16) | (17 << 8) | call.ttl);
      view.setUint32(8, 0xfd000001);
      view.setUint32(24, 0xfd000002);
    } else {
      view.setInt32(0, ((0x4500 | call.tos) << 16) | end);
      view.setInt32(4, (call.id << 16) | (call.dontFragment ? 0x4000 : 0));
      view.setUint16(8, (call.ttl << 8) | 17);
      view.setUint32(12, 0x0a010001);
      view.setUint32(16, 0x0a020001);
      view.setUint16(10, this.checksum(0, 0, 20));
    }
    if (call.checksummed || call.ipv6) {
      view.setUint16(udpAt + 6, this.checksum(17 + end - udpAt, call.ipv6 ? 8 : 12, end) || 0xffff);
    }
    // Now and then the packet is damaged before it reaches the trunk, and must come out damaged.
    if (random.chance(0.001)) packet[10 + random.below(end - 10)]! ^= 1 << random.below(8);
  }

  /** A level, a time with noise, and a count of packets (RFC 8285). */
  private buildExtension(call: RestlessCall, at: number): number {
    const { view, random } = this;
    view.setUint32(at, 0xbede_0003);
    view.setUint16(at + 4, 0x1000 | random.below(16));
    view.setUint32(at + 6, 0x3200_0000 | ((call.time * 262.144 + random.below(64)) & 0xffffff));
    view.setUint32(at + 10, 0x5100_0000 | ((call.id & 0xffff) << 8));
    view.setUint16(at + 14, 0);
    return at + 16;
  }

  private checksum(initial: number, start: number, end: number): number {
    let sum = initial;
    this.packet[end] = 0;
    for (let at = start; at < end; at += 2) sum += this.view.getUint16(at);
    while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
    return sum ^ 0xffff;
  }
}
