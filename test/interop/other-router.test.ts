import { describe, expect, it } from "vitest";
import { iphc } from "../core/ppp/support.js";
import { hex } from "../support/hex.js";
import { FULL_REQUESTS, Meeting } from "./meeting.js";
import { VendorContext } from "./vendor/compressor.js";
import { avp, u32 } from "./vendor/control.js";
import { Stream } from "./vendor/traffic.js";

const only = (...protocols: (keyof typeof FULL_REQUESTS)[]) =>
  Object.fromEntries(protocols.map((each) => [each, FULL_REQUESTS[each]]));

/** The router's own calls. It answers CONTEXT_STATE as RFC 2508 §3.3.5 asks. */
function theirCalls(meeting: Meeting, rounds: number, { repeat = 0, loss = 0 } = {}) {
  const { random, router } = meeting;
  const contexts = [3, 300, 301].map((cid) => new VendorContext(cid, { enhanced: true, repeat, waste: 0.05 }, random));
  const streams = contexts.map(({ cid }) => new Stream(random, cid));
  const arrived: Buffer[] = [];
  for (let round = 0; round < rounds; round++) {
    for (const { bytes } of router.packets.splice(0).filter(({ protocol }) => protocol === 0x2065)) {
      for (let at = 2; at < bytes.length; at += bytes[0] + 2)
        contexts.find(({ cid }) => cid === bytes.readUIntBE(at, bytes[0]))!.invalidate();
    }
    const originals = streams.map((stream) => stream.next());
    const packets = originals.map((packet, index) => contexts[index].compress(packet));
    if (random.chance(loss)) router.loseFrame();
    else {
      router.send(...packets);
      arrived.push(...originals);
    }
    meeting.run(20);
  }
  return arrived;
}

describe("another vendor's router", () => {
  it.each([
    ["we", "ip", true],
    ["they", "ip", false],
    ["we", "udp", false],
    ["they", "udp", true],
  ] as const)("carries calls both ways when %s dial over %s", (caller, transport, sequencing) => {
    const meeting = new Meeting({ transport, sequencing }).connect(caller);
    expect(meeting.status).toMatchObject({
      state: "up",
      remote: { hostName: "acme-1" },
      negotiated: { scheme: "ecrtp", multiplexing: true, cookieBytes: 4, sequencing, sessions: 1 },
    });
    meeting.placeCalls(5, 50);
    expect(meeting.takeProtocols()).toEqual(["61", "67", "69"]);
    expect(meeting.restored).toEqual(theirCalls(meeting, 100));
    meeting.run(200_000);
    expect([meeting.status.downCount, meeting.status.pathMtu, meeting.dropped]).toEqual([0, 1500, {}]);
  });

  it("recovers through our CONTEXT_STATE from more loss than it repeats for, and no packet is wrong", () => {
    const meeting = new Meeting().connect();
    const arrived = new Set(
      theirCalls(meeting, 1500, { repeat: 1, loss: 0.1 }).map((packet) => packet.toString("hex")),
    );
    expect(meeting.restored.filter((packet) => !arrived.has(packet.toString("hex")))).toEqual([]);
    expect(meeting.restored.length / arrived.size).toBeGreaterThan(0.9);
    expect(meeting.dropped.context_stale).toBeGreaterThan(0);
  });

  it("is told of an unknown context in RFC 2508's bytes, and not once per packet", () => {
    const meeting = new Meeting().connect();
    for (let count = 0; count < 20; count++) meeting.router.send({ protocol: 0x2069, bytes: hex("1234 05 abcd") });
    meeting.run(50);
    const complaints = meeting.router.packets.filter(({ protocol }) => protocol === 0x2065).map(({ bytes }) => bytes);
    expect(complaints).toEqual([hex("02 01 1234 80 00"), hex("02 01 1234 80 00")]);
  });

  it.each([
    ["invalid", "80", ["61", "67", "69"]],
    ["advisory", "00", ["69"]],
  ])("gets FULL_HEADERs only where its CONTEXT_STATE is not advisory: %s", (_, flags, protocols) => {
    const meeting = new Meeting().connect();
    meeting.placeCalls(1, 50);
    meeting.takeProtocols();
    meeting.router.send({ protocol: 0x2065, bytes: hex(`01 01 00 ${flags} 00`) });
    meeting.placeCalls(1, 20, 50);
    expect(meeting.takeProtocols()).toEqual(protocols);
  });

  it("has CCP, ECP and Multilink rejected, and the link stays up", () => {
    const multilink = { ...FULL_REQUESTS, 0xc021: "0506 aabbccdd  1104 05f4  1309 03 020000000001" };
    const meeting = new Meeting({ requests: multilink }).connect();
    for (const protocol of [0x80fd, 0x80fb, 0x8053, 0x8055]) meeting.router.sendControl(protocol, 1, hex(""), 1);
    meeting.router.sendAlone({ protocol: 0x3d, bytes: hex("c0000001 0021") });
    meeting.run(10_000);
    const dataOfCode = (code: number) =>
      meeting.router.packets
        .filter(({ protocol, bytes }) => protocol === 0xc021 && bytes[0] === code)
        .map(({ bytes }) => bytes.toString("hex", 4));
    expect(dataOfCode(4)).toEqual(["110405f4130903020000000001"]);
    expect(dataOfCode(8)).toEqual(["80fd01010004", "80fb01010004", "805301010004", "805501010004", "003dc00000010021"]);
    expect([meeting.status.state, meeting.status.downCount, meeting.dropped]).toEqual([
      "up",
      0,
      { unexpected_protocol: 5 },
    ]);
  });

  it("may open with an offer to fall back to L2TPv2", () => {
    const meeting = new Meeting({ transport: "udp" });
    meeting.router.say("SCCRQ", meeting.router.control.greeting({ 2: avp(2, "0100") }), { flags: 0xc802 });
    meeting.run(500);
    expect(meeting.status.state).toBe("up");
  });

  it("is told why when we close, and tells us why when it does", () => {
    const [first, second] = [new Meeting().connect(), new Meeting().connect()];
    first.trunk.close(first.now);
    second.router.say("StopCCN", [avp(1, "0006"), avp(61, u32(second.router.control.id))]);
    for (const meeting of [first, second]) meeting.run(20);
    expect([first.trunk.closed, first.router.messages.at(-1)?.avps[1].slice(0, 4)]).toEqual([true, "0006"]);
    expect(second.status).toMatchObject({ state: "down", reason: "the peer closed the connection: shutting down" });
  });
});

describe("a router that can do less", () => {
  it("gets classical CRTP, within its two contexts, if it knows no better", () => {
    const meeting = new Meeting({
      requests: { ...only(0xc021, 0x8059), 0x8021: iphc("0102", "000f 0001 0100 0005 00a8") },
      rejects: (protocol, option) => protocol === 0x8021 && option.slice(28, 32) === "0202",
    }).connect();
    meeting.placeCalls(3, 50);
    expect(meeting.router.acknowledged[0x8021].slice(28, 32)).toBe("0102");
    expect(meeting.status.negotiated?.scheme).toBe("crtp");
    expect(
      new Set(meeting.router.packets.filter(({ protocol }) => protocol === 0x69).map(({ bytes }) => bytes[0])),
    ).toEqual(new Set([0, 1]));
    expect(meeting.takeProtocols()).toEqual(["21", "61", "69"]);
  });

  it.each([
    ["multiplexes", only(0xc021, 0x8059), 10],
    ["does not multiplex", only(0xc021), 50],
  ])("gets whole packets if it does not compress, and %s", (_, requests, frames) => {
    const meeting = new Meeting({
      requests: { ...requests, 0x8021: "" },
      rejects: (protocol) => protocol === 0x8021,
    }).connect();
    const packets = meeting.placeCalls(5, 10);
    expect(meeting.router.packets.filter(({ protocol }) => protocol < 0x8000)).toEqual(
      packets.map((bytes) => ({ protocol: 0x21, bytes })),
    );
    expect(meeting.status).toMatchObject({
      negotiated: { scheme: "none", multiplexing: frames === 10 },
      sent: { dataFrames: frames },
    });
  });

  it("gets no call's frame beyond its MRU, no short protocol field and no quality report that it did not ask for", () => {
    const meeting = new Meeting({ requests: { ...FULL_REQUESTS, 0xc021: "0104 0200  0506 aabbccdd" } }).connect();
    meeting.placeCalls(40, 20);
    meeting.run(20_000);
    const lengths = meeting.router.frames.filter((frame) => frame[0] < 0x80).map(({ length }) => length - 2);
    expect(Math.max(...lengths)).toBeLessThanOrEqual(512);
    expect(meeting.router.frames.filter((frame) => frame[0] & 1 || frame.readUInt16BE(0) === 0xc025)).toEqual([]);
  });

  it("gets no compressed packet once it has rejected one", () => {
    const meeting = new Meeting().connect();
    meeting.placeCalls(2, 10);
    meeting.router.sendControl(0xc021, 8, hex("0069 0000"));
    meeting.run(20);
    meeting.takeProtocols();
    meeting.placeCalls(2, 10, 10);
    expect(meeting.takeProtocols()).toEqual(["21"]);
  });

  it("gets full headers again after it has started PPP afresh", () => {
    const meeting = new Meeting().connect();
    meeting.placeCalls(1, 20);
    meeting.router.restartPpp();
    meeting.run(500);
    meeting.takeProtocols();
    meeting.placeCalls(1, 1, 20);
    expect(meeting.takeProtocols()).toEqual(["61"]);
  });
});
