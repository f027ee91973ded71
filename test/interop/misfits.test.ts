// Whole trunks beside routers that lack a part of the standards, or want more than tcrtp does.
import { describe, expect, it } from "vitest";
import { PacketBatch } from "../../src/core/packet/batch.js";
import { Switchboard } from "../../src/core/trunk/switchboard.js";
import { SeededRandom } from "../../src/offline/sim/seeded-random.js";
import { TrunkPair } from "../../src/offline/sim/trunk-pair.js";
import { voice } from "../core/trunk/support/packets.js";
import { moved } from "../support/hex.js";
import { FULL_REQUESTS, Meeting } from "./meeting.js";
import { VendorControl } from "./vendor/control.js";

const NONE = { secret: undefined, l2tp: { digest: "none" } } as const;

describe("the reason names the setting, and the setting cures", () => {
  it.each([
    [{ unsigned: true }, "answered, but does not sign its messages. If it has no secret, set l2tp.digest: none", NONE],
    [{ omits: "cookie" }, "without our cookie. Set l2tp.cookieBytes: 0", { l2tp: { cookieBytes: 0 } }],
    [{ omits: "sublayer" }, "that numbers them. Set l2tp.sequencing: false", { l2tp: { sequencing: false } }],
  ] as const)("a router with %j", (profile, reason, cure) => {
    const misfit = new Meeting(profile).connect();
    expect(misfit.status.reason).toMatch(reason);
    const cured = new Meeting(profile, cure).connect();
    cured.placeCalls(2, 10);
    expect([cured.status.state, cured.dropped, cured.takeProtocols()]).toEqual([
      "up",
      {},
      expect.arrayContaining(["69"]),
    ]);
  });

  it.each([
    [
      { authenticatePeer: "chap", peerPassword: "pw" },
      "wants PPP authentication by CHAP. Set ppp.user and ppp.password",
      { user: "a", password: "pw" },
    ],
  ] as const)("a peer with ppp: %j, at every moment of its attempts", (ppp, reason, cure) => {
    const pair = new TrunkPair({ b: { ppp } });
    pair.dial();
    for (let seconds = 0; seconds < 90; seconds++) {
      pair.advanceBy(1000);
      expect(pair.a.trunk.status(pair.now).reason).toMatch(reason);
    }
    pair.a.trunk.update({ ...pair.a.options, ppp: cure }, pair.now);
    expect(pair.runUntil(() => pair.up, 10_000)).toBe(true);
  });
});

it("delivers nothing from a peer that has yet to log in", () => {
  const delivered = (ppp: object) => {
    const meeting = new Meeting({ requests: { ...FULL_REQUESTS, 0xc023: "" } }, { ppp }).connect();
    meeting.router.sendAlone({ protocol: 0x21, bytes: voice(0) });
    meeting.run(20);
    return meeting.restored.length;
  };
  expect([delivered({}), delivered({ authenticatePeer: "pap", peerPassword: "pw" })]).toEqual([1, 0]);
});

it("probes the path with no echo beyond the peer's MRU (RFC 1661 §5)", () => {
  const meeting = new Meeting({ requests: { ...FULL_REQUESTS, 0xc021: "0104 03e8 0506 aabbccdd" } }).connect();
  meeting.placeCalls(60, 100);
  meeting.run(60_000);
  const echoes = meeting.router.packets.filter(({ protocol, bytes }) => protocol === 0xc021 && bytes[0] === 9);
  expect(Math.max(...echoes.map(({ bytes }) => bytes.length))).toBe(1000);
});

describe("who places the session", () => {
  const requestsOf = ({ router }: Meeting) => router.messages.filter(({ name }) => name === "ICRQ").length;

  it("with one session, every class shares it and no other is asked for", () => {
    const [usual, single] = [{}, { l2tp: { sessions: "single" } } as const].map((each) =>
      new Meeting({}, each).connect(),
    );
    for (const meeting of [usual, single]) meeting.placeCalls(5, 100);
    expect([requestsOf(usual) > 1, requestsOf(single), single.takeProtocols()]).toEqual([true, 1, ["61", "67", "69"]]);
  });

  it("with never, is not this end, even if it dialled", () => {
    const meeting = new Meeting({}, { l2tp: { placeSessions: "never" } }).connect();
    meeting.run(10_000);
    expect([requestsOf(meeting), meeting.status.reason]).toEqual([0, expect.stringMatching("placeSessions is never")]);
  });

  it("with always, is the end that was called, at once", () => {
    const upAt = (placeSessions: "auto" | "always") =>
      new TrunkPair({ a: { l2tp: { placeSessions: "never" } }, b: { l2tp: { placeSessions } } }).connect().now;
    expect([upAt("always") < 100, upAt("auto") > 1000]).toEqual([true, true]);
  });

  it.each([0x100, "circuit"])("may be both, for the circuit %j", (remoteEndId) => {
    const pair = new TrunkPair({ bothDial: true, both: { l2tp: { remoteEndId, placeSessions: "always" } } });
    pair.wan.setFaults({ delayMs: 10 });
    pair.connect().advanceBy(30_000);
    expect(pair.a.trunk.status(pair.now)).toMatchObject({ state: "up", downCount: 0, negotiated: { sessions: 1 } });
  });
});

describe("a tunnel without a digest, beside others on one socket", () => {
  const [ROUTER, STRANGER] = ["198.51.100.7", "203.0.113.9"].map((host) => ({ host, port: 1701 }));

  function host() {
    const { bytes: random } = new SeededRandom(1);
    const board = new Switchboard(random);
    const sent: Buffer[] = [];
    const restored = new PacketBatch(() => {});
    const add = (name: string, options: object) =>
      board.add(
        name,
        { hostName: "hub", transport: "udp", ...options },
        { random, restored, transmit: ({ bytes, start, end }) => sent.push(Buffer.from(bytes.subarray(start, end))) },
      );
    // The vendor's Host Name is acme-1, which makes the hub's tunnel the likeliest for any caller.
    const trunks = {
      hub: add("acme-1", { secret: "for anyone" }),
      signed: add("signed", { secret: "for the router", l2tp: { dial: false } }),
      open: add("open", { l2tp: { digest: "none", dial: false } }),
    };
    for (const trunk of [trunks.signed, trunks.open]) trunk.dial(ROUTER, 0);
    const deliver = (datagram: Buffer, from = ROUTER) => board.receive("udp", datagram, 0, datagram.length, from, 0);
    const call = (secrets: string[], from = ROUTER, changes = {}) => {
      const vendor = Object.assign(new VendorControl(), { secrets });
      deliver(vendor.write("SCCRQ", vendor.greeting(changes)), from);
      for (const reply of sent.splice(0)) vendor.read(reply);
      deliver(vendor.write("SCCCN"), from);
      sent.splice(0);
      return vendor;
    };
    const connected = () => Object.entries(trunks).flatMap(([name, { peer }]) => (peer ? [name] : []));
    return { board, trunks, call, deliver, connected };
  }

  it.each([
    [[], ROUTER, ["open"]],
    [[], STRANGER, []],
    [[""], ROUTER, []],
    [["a guess"], ROUTER, []],
    [["for the router"], ROUTER, ["signed"]],
    [["for anyone"], STRANGER, ["hub"]],
  ])("a caller with the secrets %j at %j opens %j", (secrets, from, opened) => {
    const { call, connected } = host();
    call(secrets, from);
    expect(connected()).toEqual(opened);
  });

  it("the empty secret, without a nonce, opens none that has a secret", () => {
    const { call, connected } = host();
    call([""], STRANGER, { 73: null });
    expect(connected()).toEqual([]);
  });

  it("an unsigned StopCCN ends only the unsigned connection, and only from its address", () => {
    const { board, trunks, call, deliver, connected } = host();
    const [signed, open] = [call(["for the router"]), call([])];
    signed.secrets = [];
    const stop = open.write("StopCCN");
    deliver(signed.write("StopCCN"));
    deliver(stop, STRANGER);
    expect(connected()).toEqual(["signed", "open"]);
    expect([moved(trunks.signed.drops), moved(board.drops)]).toEqual([{ bad_digest: 1 }, { unknown_peer: 1 }]);
    deliver(stop);
    expect(connected()).toEqual(["signed"]);
  });
});
