import { describe, expect, it } from "vitest";
import { Flow } from "../../../../src/core/compression/flows/flow.js";
import { viewOf } from "../../../../src/core/packet/bytes.js";
import { newDropCounters } from "../../../../src/core/packet/drops.js";
import { ParsedPacket } from "../../../../src/core/packet/parsed-packet.js";
import { DepartureLog } from "../../../../src/core/trunk/pacing/finding/departure-log.js";
import { CoDel } from "../../../../src/core/trunk/pacing/queue/codel.js";
import { FlowQueue } from "../../../../src/core/trunk/pacing/queue/flow-queue.js";
import { isAudio, SignallingAllowance } from "../../../../src/core/trunk/pacing/queue/precedence.js";
import { hex } from "../../../support/hex.js";
import { datagram, range, voice } from "../support/packets.js";

function parsed(bytes: Buffer): ParsedPacket {
  const packet = new ParsedPacket();
  packet.read(viewOf(bytes), 0, bytes.length);
  return packet;
}

describe("CoDel", () => {
  it("bears a long wait for one interval, and then drops at the interval over the root of the count", () => {
    const codel = new CoDel();
    const dropped = range(0, 400).filter((now) => codel.drops(20, false, { targetMs: 5, intervalMs: 100 }, now));
    expect(dropped).toEqual([100, 200, 271, 329, 379]);
    expect(codel.drops(4, false, { targetMs: 5, intervalMs: 100 }, 1000)).toBe(false);
  });
});

describe("the flow queue", () => {
  it("shares bytes evenly between flows of large and of small packets, each in order", () => {
    const queue = new FlowQueue(newDropCounters());
    for (const n of range(0, 8)) queue.add(parsed(datagram(Buffer.alloc(1472, n), { sourcePort: 1 })), 0);
    for (const n of range(0, 30)) queue.add(parsed(datagram(Buffer.alloc(272, n), { sourcePort: 2 })), 0);
    const served: number[][] = [[], [], []];
    for (let count = 0; count < 18; count++) {
      const { view } = queue.take(0)!;
      served[view.getUint16(20)]!.push(view.getUint8(28));
    }
    expect(served).toEqual([[], range(0, 3), range(0, 15)]);
  });

  it.each([28, 1400, 60_000])("stays bounded under packets of %i bytes from ever new flows", (length) => {
    const drops = newDropCounters();
    const queue = new FlowQueue(drops);
    queue.tune({ pathBytesPerMs: 1e9, leftBytesPerMs: 1e9, roundTripMs: 1e9, patient: true });
    const bytes = datagram(Buffer.alloc(length - 28));
    for (const port of range(0, 5000)) {
      bytes.writeUInt16BE(port, 20);
      queue.add(parsed(bytes), 0);
    }
    expect(queue.packets).toBeLessThanOrEqual(4096);
    expect(queue.bytes).toBeLessThanOrEqual(4_000_000 + length);
    expect(queue.packets + drops.queue_full).toBe(5000);
  });
});

describe("what goes first", () => {
  /** Whether the first and the last packet of two seconds are taken for audio. */
  function judged(payloadType: number, bytes: number, everyMs: number, clockKhz: number): boolean[] {
    let flow: Flow | null = null;
    const verdicts = range(0, 2000 / everyMs).map((n) => {
      const fields = { dscp: 0, payloadType, payload: Buffer.alloc(bytes), timestamp: n * everyMs * clockKhz };
      const packet = parsed(voice(n, fields));
      const verdict = isAudio(packet, flow, n * everyMs);
      (flow ??= new Flow(0, packet, 0)).observe(packet, n * everyMs);
      return verdict;
    });
    return [verdicts[0]!, verdicts.at(-1)!];
  }

  it("is audio, from its first packet", () => {
    expect(judged(18, 20, 20, 8)).toEqual([true, true]);
    expect(judged(0, 480, 60, 8)).toEqual([true, true]);
    expect(judged(8, 40, 5, 8)).toEqual([true, true]);
    expect(judged(111, 160, 20, 48)).toEqual([true, true]);
  });

  it("is not video, nor a flood dressed as audio", () => {
    expect(judged(96, 1100, 20, 90)).toEqual([false, false]);
    expect(judged(34, 200, 40, 90)).toEqual([false, false]);
    expect(judged(96, 200, 40, 90)).toEqual([true, false]);
    expect(judged(0, 160, 1, 8)).toEqual([true, false]);
  });

  it("is signalling, within a fifth of the rate", () => {
    const admits = (bytes: Buffer) => new SignallingAllowance().admits(parsed(bytes), 125, 0);
    expect(admits(datagram(hex("81c8 000c 00000001")))).toBe(true);
    expect(admits(datagram(Buffer.alloc(100), { dscp: 24 }))).toBe(true);
    expect(admits(datagram(Buffer.alloc(100), { dscp: 34 }))).toBe(false);
    expect(admits(datagram(Buffer.alloc(1200), { dscp: 46 }))).toBe(false);

    const allowance = new SignallingAllowance();
    const sip = parsed(datagram(Buffer.alloc(972), { destinationPort: 5060 }));
    expect(range(0, 10_000).filter((now) => allowance.admits(sip, 125, now)).length).toBeCloseTo(250 + 16, -1);
  });
});

describe("the departure log", () => {
  it("finds the last four seconds of frames across its growth and the sequence number's wrap", () => {
    const log = new DepartureLog();
    const first = 2 ** 24 - 900;
    const timeOf = (n: number) => (n < 100 ? 1000 * n : 100_000 + 5 * n);
    for (const n of range(0, 1200)) log.add(first + n, 46, 100, timeOf(n));
    const found = (n: number) => log.find((first + n) & 0xffffff)?.at;
    expect(range(400, 1200).map(found)).toEqual(range(400, 1200).map(timeOf));
    expect([found(0), found(1200)]).toEqual([undefined, undefined]);
  });
});
