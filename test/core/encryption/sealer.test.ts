import { readFileSync } from "node:fs";
import { describe, expect, it, vi } from "vitest";
import { Opener } from "../../../src/core/encryption/frames/opener.js";
import { KEY_LIMITS, Sealer } from "../../../src/core/encryption/frames/sealer.js";
import { KeyChain } from "../../../src/core/encryption/kdf.js";
import { KeyLog, keyLogLine } from "../../../src/core/encryption/key-log.js";
import { FrameBuffer } from "../../../src/core/packet/frame-buffer.js";
import { hex } from "../../support/hex.js";
import { range } from "../trunk/support/packets.js";
import { openFrame } from "./from-spec.js";

const ID = 0x01020304;
const ECHO = hex("c021 09 01 0008 0a0b0c0d");
const sessionKey = () => Buffer.from(range(0, 32));

/** One direction of a session. Its frames run from the Session ID on. */
function direction(limits = KEY_LIMITS, key = sessionKey) {
  const frame = new FrameBuffer();
  const sent: Buffer[] = [];
  const exit = {
    addedBytes: 0,
    send() {
      sent.push(Buffer.concat([hex("01020304"), frame.bytes.subarray(frame.start, frame.end)]));
      frame.advance();
    },
  };
  const counters = { keyChanges: 0 };
  const sealer = new Sealer(key(), ID, exit, limits, counters);
  const opener = new Opener(key(), ID);
  const seal = (now = 0, number = frame.number) => {
    frame.number = number;
    frame.bytes.set(ECHO, frame.extend(ECHO.length));
    sealer.send(frame, 0, 0, now);
    return sent.at(-1)!;
  };
  const open = (bytes: Buffer, now = 0) => opener.open(bytes, 4, bytes.length, now);
  return { sealer, opener, counters, sent, seal, open };
}

describe("a sealed frame", () => {
  it("is the specification's example", () => {
    const page = readFileSync("docs/specs/encryption.md", "utf8");
    const examples = [...page.matchAll(/^ {4}(01020304 .*)$/gm)].map(([, text]) => hex(text));
    const { seal } = direction({ frames: 1, ms: Infinity });
    expect([seal(), seal(0, 2 ** 24 + 5)]).toEqual(examples);
    expect(openFrame(sessionKey(), examples[0])).toEqual(ECHO);
    expect(openFrame(sessionKey(), examples[1], 1, 2 ** 24 + 5)).toEqual(ECHO);
  });

  it("has a new nonce after its 24 bits wrap, and after 32", () => {
    const { seal, open, opener } = direction();
    const frames = range(0, 1100).map((step) => seal(0, step * 2 ** 22));
    for (const frame of frames) expect(open(frame)).toEqual(ECHO);
    expect(opener.number).toBeGreaterThan(2 ** 32);
    expect(new Set(frames.map((frame) => frame.toString("hex", 8, 18))).size).toBe(1100);
    expect(openFrame(sessionKey(), frames[1099], 0, 1099 * 2 ** 22)).toEqual(ECHO);
    // Its low bits are those of the next frame.
    expect(open(frames[0])).toBe("bad_tag");
  });

  it("is never made twice under one number, nor with erased keys", () => {
    const { seal } = direction();
    seal(0, 7);
    expect(() => seal(0, 7)).toThrow(/nonce/);
    const ended = direction();
    const last = ended.seal();
    ended.sealer.erase();
    ended.opener.keys.erase();
    ended.seal();
    expect([ended.sent.length, ended.open(last)]).toEqual([1, "no_key"]);
  });
});

describe("keys", () => {
  it("change by count and by time, but not while unused", () => {
    const { seal, sealer, counters } = direction({ frames: 3, ms: 1000 });
    expect([0, 0, 0, 0, 999, 1000].map((now) => seal(now)[4])).toEqual([0, 0, 0, 1, 1, 2]);
    expect(sealer.deadline).toBe(2000);
    for (const now of [2000, 1e6, 1e9]) sealer.tick(now);
    expect([seal(1e9)[4], counters.keyChanges]).toEqual([3, 3]);
  });

  it("are kept for late frames, eight of them and for 30 s, and are then zeroed", () => {
    const { seal, open, opener } = direction({ frames: 1, ms: Infinity });
    const frames = range(0, 11).map(() => seal());
    const old = [opener.keys.of(1)!, opener.keys.of(9)!];
    expect([10, 2, 1].map((epoch) => open(frames[epoch]))).toEqual([ECHO, ECHO, "no_key"]);
    opener.keys.tick(29_999);
    expect(open(frames[8])).toEqual(ECHO);
    opener.keys.tick(30_000);
    expect(open(frames[9])).toBe("no_key");
    expect(Buffer.concat(old)).toEqual(Buffer.alloc(64));
  });

  it("cost at most 64 derivations however many epochs are forged, and stay where they were", () => {
    const { seal, open, opener } = direction();
    const frame = seal();
    const steps = vi.spyOn(KeyChain.prototype, "next");
    const refusals = range(0, 1000).map((n) => open(Buffer.from(frame).fill(1 + (n % 255), 4, 5)));
    expect(steps).toHaveBeenCalledTimes(64);
    steps.mockRestore();
    expect(new Set(refusals)).toEqual(new Set(["bad_tag", "no_key"]));
    expect([opener.keys.newest, opener.keys.deadline, open(frame)]).toEqual([0, Infinity, ECHO]);
  });

  it("can be followed for as long as the sender believes so", () => {
    const byKeys = direction({ frames: 1, ms: Infinity });
    for (let round = 0; round < 10; round++) {
      while (!byKeys.sealer.outOfReach) byKeys.seal();
      expect(byKeys.open(byKeys.sent.at(-1)!)).toEqual(ECHO);
      byKeys.sealer.confirm(byKeys.opener.number);
    }
    expect(byKeys.sent.length).toBeGreaterThan(600);
    const byFrames = direction();
    byFrames.seal(0, 2 ** 23 - 3);
    expect(byFrames.sealer.outOfReach).toBe(false);
    expect([byFrames.open(byFrames.seal()), byFrames.sealer.outOfReach]).toEqual([ECHO, true]);
  });
});

describe("a key log", () => {
  const otherKey = () => Buffer.alloc(32, 9);

  it("opens sessions that share an ID, from joined logs with any line ends", () => {
    const lines = [sessionKey, otherKey, sessionKey].map((key) => keyLogLine(ID, key()));
    const log = KeyLog.parse(`# two ends\r\n\r\n${lines.join("\r\n")}`) as KeyLog;
    const [first, second] = [direction().seal(), direction(KEY_LIMITS, otherKey).seal()];
    const open = (bytes: Buffer, id = ID) => log.open(id, bytes, 4, bytes.length);
    const opened = { frame: ECHO, number: 0 };
    expect([open(first), open(first), open(second), open(first, 5)]).toEqual([
      opened,
      "replayed_frame",
      opened,
      "no_key",
    ]);
    expect([log.has(ID), log.has(5)]).toEqual([true, false]);
  });

  it("names a bad line without quoting it, and limits the keys of one ID", () => {
    const line = keyLogLine(ID, sessionKey());
    expect(KeyLog.parse(`${line}\n${line.slice(0, -1)}`)).toBe(
      "line 2 is not TCRTP_SESSION_KEY_1, a session ID and a key",
    );
    const many = range(0, 17).map((n) => keyLogLine(ID, Buffer.alloc(32, n)));
    expect(KeyLog.parse(many.join("\n"))).toMatch(/^line 17 is past the limit of 16/);
  });
});
