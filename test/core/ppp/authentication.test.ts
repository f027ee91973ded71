// Packets as RFC 1334 §2.2, RFC 1994 §4 and RFC 1332 §3.3 lay them out.
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import type { AuthenticationSettings } from "../../../src/core/ppp/authentication/option.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { hex } from "../../support/hex.js";
import { ackOf, dataOf, End, packet, Pair, refusalOf, tidy, withLcpOpen } from "./support.js";

const [WANTS_PAP, WANTS_CHAP, WANTS_MS_CHAP] = ["0304 c023", "0305 c223 05", "0305 c223 81"];
const OWN = { user: "ann", password: "pw", refusePap: false };
const [ANN, BOB, PW, US] = ["616e6e", "626f62", "7077", "7573"];
const CHALLENGE = "000102030405060708090a0b0c0d0e0f";
/** By md5sum, of the Identifier, "pw" and the challenge: 07 and CHALLENGE, then 01 and sixteen octets of 22. */
const [OUR_RESPONSE, THEIR_RESPONSE] = ["37440b46a3225543c58721287b2f96ce", "7601faa4fd3572e023ff77b554baae15"];
const NCP_REQUESTS = ["802101", "805701", "805901"];

const kinds = (frames: string[]) => frames.map((frame) => frame.slice(0, 6));
const logins = (settings: Partial<AuthenticationSettings>) => ({
  authentication: { name: "us", own: null, peer: null, ...settings },
});
const demanding = (method: "pap" | "chap") => logins({ peer: { method, user: "bob", password: "pw" } });

/** Gives our Configure-Request, and what follows our answer to the peer's. */
function negotiate(settings: object, peerOptions = "") {
  const end = new End(settings);
  end.link.open(0);
  const [request] = end.take();
  end.deliver(ackOf(request));
  const [answer, ...next] = end.answer(packet("c021", 1, 1, peerOptions));
  return { end, request, answer, next };
}

describe("logging in", () => {
  it("by PAP repeats its request, and starts the NCPs only after the Ack", () => {
    const { end, next } = negotiate(logins({ own: OWN }), WANTS_PAP);
    expect(next).toEqual([tidy(`c023 01 01 000b 03 ${ANN} 02 ${PW}`)]);
    expect(end.answer(packet("8021", 1, 1))).toEqual([]);
    expect(end.answer(packet("c023", 2, 9, "00"))).toEqual([]);
    expect(end.wait(end.link.deadline)).toEqual([tidy(`c023 01 02 000b 03 ${ANN} 02 ${PW}`)]);
    expect(kinds(end.answer(packet("c023", 2, 2, "00")))).toEqual(NCP_REQUESTS);
  });

  it("by CHAP answers each Challenge, also a later one", () => {
    const { end, next } = negotiate(logins({ own: OWN }), WANTS_CHAP);
    const [challenge, response] = [
      `c223 01 07 0018 10 ${CHALLENGE} ${BOB}`,
      `c223 02 07 0018 10 ${OUR_RESPONSE} ${ANN}`,
    ];
    expect([next, end.answer(packet("c223", 3, 7))]).toEqual([[], []]);
    expect(end.answer(challenge)).toEqual([tidy(response)]);
    expect(kinds(end.answer(packet("c223", 3, 7)))).toEqual(NCP_REQUESTS);
    expect(end.answer(challenge)).toEqual([tidy(response)]);
  });

  it.each([
    [WANTS_PAP, [packet("c023", 3, 1, "00")], "PAP"],
    [WANTS_CHAP, [packet("c223", 1, 7, `10 ${CHALLENGE}`), packet("c223", 4, 7)], "CHAP"],
  ])("closes the link if it is refused", (option, frames, method) => {
    const { end } = negotiate(logins({ own: OWN }), option);
    expect(kinds(frames.flatMap((frame) => end.answer(frame))).at(-1)).toBe("c02105");
    end.wait(10_000);
    expect(end.finished).toEqual([`the peer refused our ${method} login. Check ppp.user and ppp.password`]);
  });

  it.each([
    [null, WANTS_CHAP, 4, WANTS_CHAP, /by CHAP\. Set ppp\.user and ppp\.password/],
    [{ ...OWN, refusePap: true }, WANTS_PAP, 3, WANTS_CHAP, /by PAP, and ppp\.refusePap is set/],
    [OWN, WANTS_MS_CHAP, 3, WANTS_CHAP, /a method that tcrtp lacks/],
  ])("with %j turns down %s, and can say why", (own, option, code, data, misfit) => {
    const { end, answer } = negotiate(logins({ own }), option);
    expect([answer, end.link.misfit]).toEqual([packet("c021", code, 1, data), expect.stringMatching(misfit)]);
  });

  it("never sends the password by PAP where CHAP was agreed", () => {
    const { end } = negotiate(logins({ own: OWN }), WANTS_CHAP);
    expect(end.deliver(packet("c023", 2, 1, "00"))).toBe(false);
    expect(kinds(end.wait(120_000))).toEqual(["c02105", "c02105"]);
  });
});

describe("judging the peer", () => {
  const papRequest = (name: string, password: string) => packet("c023", 1, 5, `03 ${name} 02 ${password}`);
  const chapResponse = (name: string, value: string) => packet("c223", 2, 1, `10 ${value} ${name}`);

  it("by PAP", () => {
    const { end, request, next } = negotiate(demanding("pap"));
    expect([request, next, end.link.admitsData]).toEqual([expect.stringMatching(tidy(WANTS_PAP)), [], false]);
    const [verdict, ...then] = end.answer(papRequest(BOB, PW));
    expect([verdict, kinds(then), end.link.admitsData]).toEqual([tidy("c023 02 05 0005 00"), NCP_REQUESTS, true]);
    expect(end.answer(papRequest(BOB, PW))).toEqual([verdict]);
  });

  it("by CHAP, with a new Identifier and value in each Challenge", () => {
    const { end, request, next } = negotiate(demanding("chap"));
    expect(request).toMatch(tidy(WANTS_CHAP));
    expect(next).toEqual([tidy(`c223 01 01 0017 10 ${"22".repeat(16)} ${US}`)]);
    expect(end.wait(end.link.deadline)).toEqual([tidy(`c223 01 02 0017 10 ${"33".repeat(16)} ${US}`)]);
    const [verdict, ...then] = end.answer(chapResponse(BOB, THEIR_RESPONSE));
    expect([verdict, kinds(then)]).toEqual([tidy("c223 03 01 0004"), NCP_REQUESTS]);
  });

  it.each([
    ["pap", papRequest(BOB, US), "c02303", papRequest(BOB, PW)],
    ["pap", papRequest(ANN, PW), "c02303", papRequest(BOB, PW)],
    ["chap", chapResponse(BOB, OUR_RESPONSE), "c22304", chapResponse(BOB, THEIR_RESPONSE)],
    ["chap", chapResponse(ANN, THEIR_RESPONSE), "c22304", chapResponse(BOB, THEIR_RESPONSE)],
  ] as const)("by %s refuses %s, and gives no second try", (method, wrong, verdict, right) => {
    const { end } = negotiate(demanding(method));
    expect(kinds(end.answer(wrong))).toEqual([verdict, "c02105"]);
    expect([end.answer(right), end.link.admitsData]).toEqual([[], false]);
    expect(end.link.misfit).toMatch("ppp.peerUser and ppp.peerPassword");
  });

  it("does not answer its own Challenge, where both directions have one secret", () => {
    const { end, next } = negotiate(logins({ own: OWN, peer: { method: "chap", password: "pw" } }), WANTS_CHAP);
    expect(kinds(next)).toEqual(["c22301"]);
    expect(end.answer(next[0])).toEqual([]);
  });

  it.each([
    [4, WANTS_CHAP],
    [3, WANTS_PAP],
  ] as const)("closes the link to one that answers code %d with %s", (code, option) => {
    const end = new End(demanding("chap"));
    end.link.open(0);
    end.deliver(ackOf(end.answer(refusalOf(end.take()[0], code, option))[0]));
    expect(kinds(end.answer(packet("c021", 1, 1)))).toEqual(["c02102", "c02105"]);
    expect(end.link.misfit).toBe("the peer will not prove itself by CHAP, as ppp.authenticatePeer demands");
  });

  it("gives up on one that stays silent", () => {
    const { end } = negotiate(demanding("pap"));
    end.wait(120_000);
    expect(end.finished).toEqual(["the peer did not finish PAP authentication"]);
  });
});

it.each(["pap", "chap"] as const)("logs in both ways by %s over a bad WAN", (method) => {
  const both = logins({ own: OWN, peer: { method, password: "pw" } });
  for (let seed = 0; seed < 40; seed++)
    expect(new Pair(seed, { loss: 0.15, duplicate: 0.1, delayMs: 20, jitterMs: 60 }, both, both).settle()).toBeLessThan(
      60_000,
    );
});

it("lets nobody in who lacks the password, and comes to rest, whatever is said", () => {
  const octets = fc.uint8Array({ maxLength: 20 }).map((each) => Buffer.from(each).toString("hex"));
  const counted = octets.map((each) => Buffer.of(each.length / 2).toString("hex") + each);
  const data = fc.array(fc.oneof(counted, counted, octets, fc.constant(`03${BOB}`)), { maxLength: 3 });
  const step = fc.tuple(
    fc.constantFrom("c023", "c223", "8021"),
    fc.nat(5),
    fc.nat(3),
    data,
    fc.constantFrom(0, 0, 400),
  );
  const method = fc.constantFrom("pap", "chap");
  fc.assert(
    fc.property(method, fc.constantFrom("", WANTS_PAP, WANTS_CHAP), fc.array(step), (method, option, steps) => {
      const { end } = negotiate(logins({ own: OWN, peer: { method, password: "not in any step" } }), option);
      for (const [protocol, code, identifier, fields, waitMs] of steps) {
        const sent = [...end.answer(packet(protocol, code, identifier, fields.join(""))), ...end.wait(waitMs)];
        expect(kinds(sent).filter((kind) => /^(80|c02302|c22303)/.test(kind))).toEqual([]);
        expect(end.link.admitsData).toBe(false);
      }
      end.wait(300_000);
      expect([end.link.deadline, end.finished.length]).toEqual([Infinity, 1]);
    }),
    fuzzOptions(500),
  );
});

describe("IPCP's addresses", () => {
  const numbered = (own: string | null, peer: string | null) =>
    withLcpOpen({
      compression: "none",
      addresses: { own: own === null ? null : hex(own), peer: peer === null ? null : hex(peer) },
    });
  const asking = (address: string, identifier = 1) => packet("8021", 1, identifier, `0306 ${address}`);

  it("are taken from a Configure-Nak", () => {
    const { end, ipcp } = numbered("00000000", null);
    expect(ipcp).toBe(tidy("8021 01 01 000a 0306 00000000"));
    expect(end.answer(refusalOf(ipcp, 3, "0306 ac1f0063")).map(dataOf)).toEqual(["0306ac1f0063"]);
  });

  it("are stated, and left out if the peer rejects that", () => {
    const { end, ipcp } = numbered("ac1f0001", null);
    expect(dataOf(ipcp)).toBe("0306ac1f0001");
    expect(end.answer(refusalOf(ipcp, 4, dataOf(ipcp))).map(dataOf)).toEqual([""]);
  });

  it("are given to a peer that has none, or another", () => {
    const { end } = numbered(null, "ac1f0002");
    expect(end.answer(asking("00000000"))).toEqual([tidy("8021 03 01 000a 0306 ac1f0002")]);
    expect(end.answer(asking("0a000001", 2))).toEqual([tidy("8021 03 02 000a 0306 ac1f0002")]);
    expect(end.answer(asking("ac1f0002", 3))).toEqual([tidy("8021 02 03 000a 0306 ac1f0002")]);
  });

  it("are said to be wanted, where there is none to give", () => {
    const { end } = numbered(null, null);
    expect(end.answer(asking("00000000"))).toEqual([tidy("8021 04 01 000a 0306 00000000")]);
    expect(end.link.misfit).toMatch("Set ppp.peerAddress");
  });
});
