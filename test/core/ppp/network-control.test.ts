import { describe, expect, it } from "vitest";
import { ackOf, dataOf, End, fullyOpen, iphc, packet, refusalOf, tidy, withLcpOpen } from "./support.js";

const OURS = "0000 ffff 0100 0005 00a8";
const ipcp = (code: number, options = "") => packet("8021", code, 7, options);
const protocolReject = (protocol: string) => packet("c021", 8, 1, `${protocol} 0000`);

describe("our requests", () => {
  it("are RFC 3544's, 5072's, 5172's and 3153's bytes", () => {
    expect(withLcpOpen()).toMatchObject({
      ipcp: tidy("8021 01 01 0017  0213 0061 0000 ffff 0100 0005 00a8  0202  0303 01"),
      ipv6cp: tidy("8057 01 01 0021  010a 2022222233333333  0213 0061 0000 ffff 0100 0005 00a8  0202  0303 01"),
      muxcp: tidy("8059 01 01 0008  0104 0069"),
    });
  });

  it("carry suboption 1 for CRTP, and no option without compression", () => {
    expect(dataOf(withLcpOpen({ compression: "crtp" }).ipcp)).toBe(iphc("0102 030301", OURS));
    expect(dataOf(withLcpOpen({ compression: "none" }).ipcp)).toBe("");
  });

  it("wait for LCP, as do the peer's", () => {
    const end = new End();
    end.link.open(0);
    end.take();
    expect(end.answer(ipcp(1))).toEqual([]);
  });
});

describe("falling back", () => {
  /** What we ask for after each of these refusals: a Nak with these options, or for null a Reject. */
  function requestsAfter(refusals: (string | null)[]) {
    const opened = withLcpOpen();
    let request = opened.ipcp;
    return refusals.map((suggestion) => {
      [request] = opened.end.answer(refusalOf(request, suggestion === null ? 4 : 3, suggestion ?? dataOf(request)));
      return dataOf(request);
    });
  }

  it("goes from ECRTP to CRTP to nothing as the peer rejects", () => {
    expect(requestsAfter([null, null])).toEqual([iphc("0102 030301", OURS), ""]);
  });

  it("meets a peer of RFC 2509, which knows neither suboption 2 nor 3", () => {
    expect(requestsAfter([iphc("0102"), iphc("0102")])).toEqual([
      iphc("0102 030301", "0000 000f 0100 0005 00a8"),
      iphc("0102", "0000 000f 0100 0005 00a8"),
    ]);
  });

  it.each([
    ["Van Jacobson's", "0206 002d 0f01"],
    ["TCP-only IPHC", iphc("")],
  ])("asks for nothing when %s compression is suggested", (_, suggestion) => {
    expect(requestsAfter([suggestion])).toEqual([""]);
  });

  it("runs on IPv4 alone, unmultiplexed, with a peer that rejects the rest", () => {
    const { end, ipcp: request } = withLcpOpen();
    for (const frame of [protocolReject("8057"), protocolReject("8059"), ackOf(request), ipcp(1)]) end.deliver(frame);
    expect(end.link.terms).toMatchObject({
      ready: true,
      send: { defaultPid: null, ipv6: null, ipv4: { compression: "none" } },
    });
    end.take();
    expect([end.wait(60_000), end.finished]).toEqual([[], []]);
  });

  it("is ready within a second with a peer that ignores the rest", () => {
    const { end, ipcp: request } = withLcpOpen();
    for (const frame of [ackOf(request), ipcp(1)]) end.deliver(frame);
    expect(end.link.terms.ready).toBe(false);
    end.wait(800);
    expect(end.link.terms.ready).toBe(true);
    end.wait(60_000);
    expect([end.link.terms.ready, end.finished, end.link.deadline]).toEqual([true, [], Infinity]);
  });

  it("ends with a peer that carries no IP", () => {
    const { end } = withLcpOpen();
    for (const protocol of ["8021", "8057"]) end.deliver(protocolReject(protocol));
    end.wait(5000);
    expect(end.finished).toEqual(["the peer carries neither IPv4 nor IPv6"]);
  });

  it.each([
    ["0059", { defaultPid: null, ipv4: { compression: "ecrtp" } }],
    ["0069", { defaultPid: 0x69, ipv4: { compression: "none" } }],
    ["2069", { ipv4: { compression: "ecrtp", maxCid: 255 } }],
    ["0057", { ipv6: null, ipv4: { compression: "ecrtp" } }],
  ])("follows a later Protocol-Reject of %s", (protocol, send) => {
    const end = fullyOpen();
    end.deliver(protocolReject(protocol));
    expect(end.link.terms).toMatchObject({ ready: true, send });
  });
});

describe("a peer's IPCP request", () => {
  it.each([
    ["ecrtp", iphc("0202"), 2, null],
    ["ecrtp", `${iphc("0102")} 0306 0a000001`, 2, null],
    ["ecrtp", iphc(""), 2, null],
    ["crtp", iphc("0202"), 3, iphc("0102")],
    ["ecrtp", iphc("0102 0202"), 3, iphc("0202")],
    ["ecrtp", iphc("0202 0903ff"), 3, iphc("0202")],
    ["none", iphc("0202"), 4, null],
    ["ecrtp", "0206 002d 0f01", 4, null],
    ["ecrtp", iphc("0209"), 4, null],
    ["ecrtp", "0306 00000000  8106 00000000", 4, null],
  ] as const)("to an end set to %s, for %s, gets code %i", (compression, options, code, listed) => {
    expect(withLcpOpen({ compression }).end.answer(ipcp(1, options))).toEqual([ipcp(code, listed ?? options)]);
  });

  it("may list ROHC beside IPHC (RFC 3241), and loses only ROHC", () => {
    const rohc = "020a 0003 000f 0000 00a8";
    expect(withLcpOpen().end.answer(ipcp(1, rohc + iphc("0202")))).toEqual([ipcp(4, rohc)]);
  });

  it.each([
    [iphc("0102", "0000 0000 0100 0005 0028"), { compression: "crtp", maxCid: 0, maxHeader: 40 }],
    [iphc("0202 030302"), { compression: "none" }],
  ])("for %s governs what we send, and not what we receive", (options, terms) => {
    const { end, ipcp: request } = withLcpOpen();
    for (const frame of [ackOf(request), ipcp(1, options)]) end.deliver(frame);
    expect(end.link.terms).toMatchObject({
      send: { ipv4: terms },
      receive: { ipv4: { compression: "ecrtp", maxCid: 65_535 } },
    });
  });
});

describe("IPV6CP and PPPMuxCP", () => {
  it.each(["0000000000000000", "2022222233333333"])("suggest another interface identifier than %s", (identifier) => {
    const { end } = withLcpOpen();
    expect(end.answer(packet("8057", 1, 1, `010a ${identifier}`))).toEqual([
      packet("8057", 3, 1, "010a 4444444455555555"),
    ]);
  });

  it("multiplex each direction apart, under its receiver's default PID", () => {
    for (const [options, defaultPid] of [
      ["0104 0021", 0x21],
      ["", null],
    ] as const) {
      const { end, muxcp } = withLcpOpen();
      for (const frame of [ackOf(muxcp), packet("8059", 1, 1, options)]) end.deliver(frame);
      expect(end.link.terms).toMatchObject({ send: { defaultPid }, receive: { defaultPid: 0x69 } });
    }
  });

  it("refuse a default PID that is no protocol number", () => {
    expect(withLcpOpen().end.answer(packet("8059", 1, 1, "0104 0100"))).toEqual([packet("8059", 3, 1, "0104 0069")]);
  });

  it("close by themselves, and leave IPv4 running", () => {
    const end = fullyOpen();
    expect(["8057", "8059"].flatMap((protocol) => end.answer(packet(protocol, 5, 3)))).toEqual([
      packet("8057", 6, 3),
      packet("8059", 6, 3),
    ]);
    end.wait(5000);
    expect(end.link.terms).toMatchObject({
      ready: true,
      send: { ipv6: null, defaultPid: null, ipv4: { compression: "ecrtp" } },
    });
  });
});
