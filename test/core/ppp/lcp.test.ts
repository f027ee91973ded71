import { describe, expect, it } from "vitest";
import { hex } from "../../support/hex.js";
import { ackOf, dataOf, End, fullyOpen, packet, refusalOf, tidy, withLcpOpen } from "./support.js";

const lcp = (code: number, identifier: number, data = "") => packet("c021", code, identifier, data);

function opening() {
  const end = new End();
  end.link.open(0);
  return { end, request: end.take()[0] };
}

describe("our Configure-Request", () => {
  it("asks for the largest MRU, quality reports, a magic number and short protocol fields", () => {
    expect(opening().request).toBe(tidy("c021 01 01 0018  0104 ffff  0408 c025 000003e8  0506 11111111  0702"));
  });

  it("leaves the quality reports out where they are sent unasked", () => {
    const end = new End({ reportsUnasked: true });
    end.link.open(0);
    expect(end.take()).toEqual([lcp(1, 1, "0104 ffff  0506 11111111  0702")]);
    expect(withLcpOpen({ reportsUnasked: true }).end.link.reportingPeriodMs).toBe(Infinity);
  });

  it("drops what is rejected, and takes what is suggested, under new identifiers", () => {
    const { end, request } = opening();
    const [second] = end.answer(refusalOf(request, 4, "0408 c025 000003e8  0702"));
    expect(second).toBe(lcp(1, 2, "0104 ffff  0506 11111111"));
    expect(end.answer(refusalOf(second, 3, "0104 05dc  0506 01020304"))).toEqual([
      lcp(1, 3, "0104 05dc  0506 22222222"),
    ]);
  });

  it.each([
    ["an Ack with another identifier", (request: string) => lcp(2, 9, dataOf(request))],
    ["an Ack of other options", () => lcp(2, 1, "0702")],
    ["a Reject of what was not asked", (request: string) => refusalOf(request, 4, "0802")],
    ["a Nak with another identifier", () => lcp(3, 9, "0104 05dc")],
  ])("is not answered by %s (RFC 1661 §5.2 to §5.4)", (_, reply) => {
    const { end, request } = opening();
    expect(end.answer(reply(request))).toEqual([]);
    end.answer(lcp(1, 1));
    expect([end.link.terms.linkUp, end.wait(200)]).toEqual([false, [request]]);
  });

  it("is sent 20 times to a silent peer, and then the link ends", () => {
    const { end } = opening();
    expect([end.wait(60_000).length + 1, end.finished, end.link.deadline]).toEqual([
      20,
      ["LCP got no agreement from the peer"],
      Infinity,
    ]);
  });

  it.each([
    ["only acknowledges", ackOf],
    ["always suggests something else", (request: string) => refusalOf(request, 3, "0304 c023")],
    ["is our own echo", (request: string) => request],
  ])("is not sent for ever to a peer that %s", (_, reply) => {
    const { end, request } = opening();
    const queue = [request];
    for (let step = 0; step < 500 && end.finished.length === 0; step++) {
      queue.push(...(queue.length > 0 ? end.answer(reply(queue.shift()!)) : end.wait(200)));
    }
    expect([end.finished.length, end.link.terms.ready]).toEqual([1, false]);
  });
});

describe("a peer's Configure-Request", () => {
  it.each([
    ["nothing", "", 2, ""],
    [
      "a modem's options",
      "0104 0240  0206 000a0000  0506 aabbccdd  0702 0802",
      2,
      "0104 0240  0206 000a0000  0506 aabbccdd  0702 0802",
    ],
    ["Multilink", "0104 05f4  1104 05f4  1202  1309 03 020000000001", 4, "1104 05f4  1202  1309 03 020000000001"],
    ["CHAP, beside a tiny MRU", "0104 0010  0305 c223 05", 4, "0305 c223 05"],
    ["a tiny MRU", "0104 0010  0702", 3, "0104 05dc"],
    ["an option of the wrong length", "0103 05", 3, "0104 05dc"],
    ["one option twice", "0104 05dc  0104 0400", 4, "0104 0400"],
    ["our own magic number", "0506 11111111", 3, "0506 22222222"],
    ["a magic number of zero", "0506 00000000", 4, "0506 00000000"],
    ["reports without a timer (RFC 1989 §2.5)", "0408 c025 00000000", 3, "0408 c025 00000064"],
  ])("for %s gets the right answer", (_, options, code, listed) => {
    expect(opening().end.answer(lcp(1, 77, options))).toEqual([lcp(code, 77, listed)]);
  });

  it("sets the terms for what we send", () => {
    const { link } = withLcpOpen({}, "0104 0240  0408 c025 000001f4").end;
    expect([link.terms.send.mru, link.terms.send.shortProtocol, link.reportingPeriodMs]).toEqual([576, false, 5000]);
    expect(link.terms.receive).toMatchObject({ mru: 65_535, shortProtocol: true });
  });

  it("is rejected after five Naks (§4.6)", () => {
    const { end } = opening();
    expect([1, 2, 3, 4, 5, 6].map((id) => end.answer(lcp(1, id, "0104 0010"))[0].slice(4, 6)).join()).toBe(
      "03,03,03,03,03,04",
    );
  });

  it.each(["c021 01 01 0003", "c021 01 01 0009 0702", "c021 01 01 0006 0700", "c021 01 01 0006 0503", "c021 01"])(
    "%s is malformed, and gets no answer",
    (frame) => {
      const { end } = opening();
      expect([end.deliver(frame), end.take()]).toEqual([false, []]);
    },
  );

  it("may be followed by padding", () => {
    expect(opening().end.answer(`${lcp(1, 5, "0702")} ffff`)).toEqual([lcp(2, 5, "0702")]);
  });

  it("leaves an open link up if it is a copy, and renegotiates everything if it is new", () => {
    const end = fullyOpen();
    expect([end.answer(lcp(1, 1, "0506 aabbccdd")), end.link.terms.ready]).toEqual([
      [lcp(2, 1, "0506 aabbccdd")],
      true,
    ]);
    const [request] = end.answer(lcp(1, 1, "0506 01020304"));
    // RFC 3153 §1.1: multiplexing stops until PPPMuxCP has run again.
    expect(end.link.terms).toMatchObject({ linkUp: false, send: { defaultPid: null, ipv4: null, ipv6: null } });
    expect(end.answer(ackOf(request)).map((frame) => frame.slice(0, 6))).toEqual(["802101", "805701", "805901"]);
  });
});

describe("an open link", () => {
  it("answers an echo with its own magic number, and a padded one briefly", () => {
    const end = fullyOpen();
    expect(end.answer(lcp(9, 7, "aabbccdd 0102"))).toEqual([lcp(10, 7, "11111111 0102")]);
    expect(end.answer(lcp(9, 8, `aabbccdd ${"00".repeat(1400)}`))).toEqual([lcp(10, 8, `11111111 ${"00".repeat(16)}`)]);
    end.link.sendEcho(3, 2, 0);
    expect(end.take()).toEqual([lcp(9, 3, "11111111 0000")]);
  });

  it("ignores a Discard-Request, and echoes that are its own", () => {
    const end = fullyOpen();
    const frames = [lcp(11, 1, "aabbccdd"), lcp(9, 2, "11111111"), lcp(10, 3, "11111111"), lcp(10, 4, "aabbccdd")];
    expect([frames.flatMap((frame) => end.answer(frame)), end.echoReplies]).toEqual([[], [4]]);
  });

  it.each([
    ["CCP", "80fd"],
    ["per-link CCP", "80fb"],
    ["ECP", "8053"],
    ["per-link ECP", "8055"],
    ["Multilink", "003d"],
  ])("rejects %s and stays up (RFC 3153 §3, §4)", (_, protocol) => {
    const end = fullyOpen();
    const { terms } = end.link;
    end.link.rejectProtocol(parseInt(protocol, 16), hex("01 01 0004"), 0);
    expect(end.take()).toEqual([lcp(8, 2, `${protocol} 01 01 0004`)]);
    expect(end.link.terms).toBe(terms);
  });

  it("never rejects a protocol that it negotiates", () => {
    const end = fullyOpen();
    for (const protocol of [0x21, 0x57, 0x59]) end.link.rejectProtocol(protocol, hex("01 01 0004"), 0);
    expect(end.take()).toEqual([]);
  });

  it("keeps its rejects short and few", () => {
    const end = fullyOpen();
    for (let count = 0; count < 1000; count++) end.link.rejectProtocol(0x3d, Buffer.alloc(1400), count / 2);
    expect(end.take().map((frame) => frame.length / 2)).toEqual(Array(50).fill(72));
  });

  it("rejects an unknown code, and outlives the reject of an echo", () => {
    const end = fullyOpen();
    expect(end.answer(lcp(12, 5, "aabbccdd 41"))).toEqual([lcp(7, 2, "0c 05 0009 aabbccdd 41")]);
    expect(end.answer(packet("8021", 9, 1))).toEqual([packet("8021", 7, 2, "09 01 0004")]);
    expect([end.answer(lcp(7, 6, "09 01 0008 11111111")), end.link.terms.ready]).toEqual([[], true]);
  });

  it.each([
    [lcp(5, 9), lcp(6, 9), "the peer terminated the link"],
    [lcp(8, 9, "c021 0901"), lcp(5, 2), "the peer rejected LCP"],
  ])("ends on %s", (frame, answer, reason) => {
    const end = fullyOpen();
    expect([end.answer(frame), end.link.terms.linkUp]).toEqual([[answer], false]);
    end.wait(5000);
    expect([end.finished, end.link.deadline]).toEqual([[reason], Infinity]);
  });

  it("stops its quality reports when they are rejected (RFC 1989 §2.7)", () => {
    const { end } = withLcpOpen({}, "0408 c025 000001f4");
    end.deliver(lcp(8, 1, "c025 00"));
    expect([end.link.reportingPeriodMs, end.link.terms.linkUp]).toEqual([null, true]);
  });
});
