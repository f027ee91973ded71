import { rtpPacket } from "../../core/packet/build.js";
import type { SeededRandom } from "../../offline/sim/seeded-random.js";
import type { Sound } from "./sounds.js";

const TICKS_PER_PACKET = 160;
const PACKET_TIME_MS = 20;
/** After a longer stall, as when the demo was suspended, a voice resumes as from a silence and sends no burst. */
const MAX_CATCH_UP_MS = 200;
/** A minute's worth. */
const MAX_AWAITED = 3000;
const DELAY_STEPS_PER_MS = 10;
const MAX_DELAY_MS = 60_000;

/** What became of the packets of all voices. */
export class Tally {
  sent = 0;
  delivered = 0;
  /** Arrivals that were altered, repeated or on the wrong port. */
  wrong = 0;
  private readonly delays = new Float64Array(MAX_DELAY_MS * DELAY_STEPS_PER_MS + 1);

  arrived(delayMs: number): void {
    this.delivered++;
    this.delays[Math.round(Math.min(delayMs, MAX_DELAY_MS) * DELAY_STEPS_PER_MS)]!++;
  }

  /** The delay that this share of the delivered packets kept within. */
  delayMs(share: number): number | null {
    if (this.delivered === 0) return null;
    let seen = 0;
    return this.delays.findIndex((count) => (seen += count) >= share * this.delivered) / DELAY_STEPS_PER_MS;
  }
}

/** One direction of a call. It remembers each packet until that has arrived. */
export class Voice {
  private readonly awaited = new Map<number, { packet: Buffer; sentAt: number }>();
  private readonly ssrc: number;
  private sequence: number;
  private timestamp: number;
  private dueAt: number;
  private marker = true;

  constructor(
    random: SeededRandom,
    private readonly sound: Sound,
    private readonly tally: Tally,
    private readonly send: (packet: Buffer) => void,
    now: number,
  ) {
    this.ssrc = random.int32();
    this.sequence = random.below(0x10000);
    this.timestamp = random.int32();
    this.dueAt = now + PACKET_TIME_MS * random.fraction();
  }

  /** Sends what is due. */
  speak(now: number): void {
    if (now - this.dueAt > MAX_CATCH_UP_MS) {
      this.advance(Math.floor((now - this.dueAt) / PACKET_TIME_MS));
      this.marker = true;
    }
    while (this.dueAt <= now) {
      const { ssrc, sequence, timestamp, marker } = this;
      const payload = this.sound.payloadAt(timestamp);
      const packet = rtpPacket({ payloadType: this.sound.payloadType, ssrc, sequence, timestamp, marker, payload });
      this.awaited.delete((sequence - MAX_AWAITED) & 0xffff);
      this.awaited.set(sequence, { packet, sentAt: now });
      this.tally.sent++;
      this.send(packet);
      this.sequence = (sequence + 1) & 0xffff;
      this.marker = false;
      this.advance(1);
    }
  }

  /** Checks what came out at the far side. */
  heard(packet: Buffer, now: number): void {
    const sequence = packet.length >= 4 ? packet.readUInt16BE(2) : -1;
    const original = this.awaited.get(sequence);
    if (!original?.packet.equals(packet)) {
      this.tally.wrong++;
      return;
    }
    this.awaited.delete(sequence);
    this.tally.arrived(now - original.sentAt);
  }

  /** How many packets that were sent at `time` or later have yet to arrive. */
  awaitedSince(time: number): number {
    return [...this.awaited.values()].filter(({ sentAt }) => sentAt >= time).length;
  }

  private advance(packetTimes: number): void {
    this.dueAt += packetTimes * PACKET_TIME_MS;
    this.timestamp = (this.timestamp + packetTimes * TICKS_PER_PACKET) | 0;
  }
}
