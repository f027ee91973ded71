import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, expect } from "vitest";
import { CaptureReader, type ReaderOptions } from "../../../src/offline/capture/reader.js";
import { PcapWriter } from "../../../src/offline/capture/writer.js";
import { type CallOptions, SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { SHARED } from "../../support/requirements.js";

export const CAPTURES = join(SHARED, "captures");

/** The names of the real captures, or none where they are absent. */
export function sharedCaptures() {
  try {
    return readdirSync(CAPTURES).filter((name) => /\.pcap(ng)?$/.test(name));
  } catch {
    return [];
  }
}

export type Dated = [packet: Buffer, ms: number];

/** A folder that is removed after the test file. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "tcrtp-capture-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  let made = 0;
  const path = (suffix = ".pcap") => join(folder, `${made++}${suffix}`);
  return {
    folder,
    path,
    file(bytes: Uint8Array | string, suffix?: string) {
      const name = path(suffix);
      writeFileSync(name, bytes);
      return name;
    },
    pcap(packets: Iterable<Dated>, suffix?: string) {
      const name = path(suffix);
      const writer = new PcapWriter(name);
      for (const [packet, ms] of packets) writer.write(packet, 1000 * ms);
      writer.commit();
      return name;
    },
  };
}

export async function readCapture(path: string, options?: ReaderOptions) {
  const packets: Buffer[] = [];
  const microseconds: number[] = [];
  const summary = await new CaptureReader(path, options).read((record) => {
    packets.push(Buffer.from(record.bytes.subarray(record.start, record.end)));
    microseconds.push(record.microseconds);
  });
  return { packets, microseconds, summary };
}

/** The same packets, as often each, in any order. A failure shows only the first that differs. */
export function expectSamePackets(actual: readonly Buffer[], expected: readonly Buffer[]) {
  const [got, wanted] = [actual, expected].map((packets) => packets.toSorted(Buffer.compare)) as [Buffer[], Buffer[]];
  expect(got.length).toBe(wanted.length);
  const at = wanted.findIndex((packet, index) => !packet.equals(got[index]!));
  expect(got[at]?.toString("hex")).toBe(wanted[at]?.toString("hex"));
}

export function callPackets(options: Partial<CallOptions>, durationMs: number): Dated[] {
  const calls = new SyntheticCalls(options);
  const packets: Dated[] = [];
  for (let time = calls.nextTime; time < (options.startAt ?? 0) + durationMs; time = calls.nextTime) {
    packets.push([Buffer.from(calls.next()), time]);
  }
  return packets;
}

/** The bytes with a few of them replaced, and sometimes cut short. */
export function damaged(sound: Buffer) {
  const place = fc.noBias(fc.nat(sound.length - 1));
  const edits = fc.array(fc.tuple(place, fc.nat(255)), { maxLength: 4 });
  return fc.tuple(edits, fc.oneof(fc.constant(sound.length), place)).map(([changes, length]) => {
    const bytes = Buffer.from(sound);
    for (const [at, value] of changes) bytes[at] = value;
    return bytes.subarray(0, length);
  });
}
