import { describe, expect, it } from "vitest";
import type { HeaderCompression } from "../../../src/core/ppp/types.js";
import { type Faults, Pair } from "./support.js";

function expectAgreement({ a, b }: Pair, compression: HeaderCompression) {
  expect(a.link.terms.send).toEqual(b.link.terms.receive);
  expect(b.link.terms.send).toEqual(a.link.terms.receive);
  for (const { link, finished } of [a, b]) {
    expect(link.terms).toMatchObject({ ready: true, send: { ipv4: { compression }, ipv6: { compression } } });
    expect(link.terms.send.defaultPid).not.toBeNull();
    expect(finished).toEqual([]);
  }
}

describe("two of our links", () => {
  it("open in two round trips and sixteen frames", () => {
    const pair = new Pair(1, { delayMs: 300 }, {}, { defaultPid: 0x2069 });
    expect(pair.settle()).toBe(1200);
    expect([pair.frames, pair.bytes]).toEqual([16, 4 * (26 + 25 + 35 + 10)]);
    const network = { compression: "ecrtp", maxCid: 65535, maxHeader: 168 };
    const both = { mru: 65535, shortProtocol: true, ipv4: network, ipv6: network };
    expect(pair.a.link.terms).toEqual({
      linkUp: true,
      ready: true,
      send: { ...both, defaultPid: 0x2069 },
      receive: { ...both, defaultPid: 0x69 },
    });
  });

  it.each<HeaderCompression[]>([
    ["ecrtp", "crtp", "crtp"],
    ["ecrtp", "none", "none"],
    ["none", "crtp", "none"],
    ["crtp", "crtp", "crtp"],
    ["none", "none", "none"],
  ])("set to %s and %s settle on %s, over a bad WAN too", (a, b, lesser) => {
    for (let seed = 0; seed < 40; seed++) {
      const faults = seed === 0 ? {} : { loss: 0.2, duplicate: 0.2, delayMs: 20, jitterMs: 300 };
      const pair = new Pair(seed, faults, { compression: a }, { compression: b });
      pair.settle();
      expectAgreement(pair, lesser);
    }
  });

  it.each<[string, Faults, number, number]>([
    ["20% loss", { loss: 0.2, delayMs: 25 }, 1000, 4000],
    ["loss, reordering and duplicates", { loss: 0.2, duplicate: 0.3, delayMs: 25, jitterMs: 100 }, 1200, 4000],
    ["20% loss on a 600 ms hop", { loss: 0.2, delayMs: 300, jitterMs: 30 }, 4500, 14_000],
  ])("converge under %s, and never fall back down", (_, faults, medianMs, worstMs) => {
    const times: number[] = [];
    for (let seed = 0; seed < 150; seed++) {
      const pair = new Pair(seed, faults);
      times.push(pair.settle());
      expectAgreement(pair, "ecrtp");
      for (const { history } of [pair.a, pair.b]) expect(history.every((terms) => terms.linkUp)).toBe(true);
    }
    times.sort((x, y) => x - y);
    expect(times[75]).toBeLessThan(medianMs);
    expect(times.at(-1)).toBeLessThan(worstMs);
  });

  it("open over a 600 ms hop of which they were not told", () => {
    const pair = new Pair(1, { delayMs: 300 });
    pair.a.link.roundTripMs = pair.b.link.roundTripMs = 0;
    expect(pair.settle()).toBe(1200);
    expectAgreement(pair, "ecrtp");
  });

  it("renegotiate to an end when a stray Terminate-Ack takes one of them down", () => {
    for (let seed = 0; seed < 60; seed++) {
      const pair = new Pair(seed, { loss: 0.2, duplicate: 0.3, delayMs: 25, jitterMs: 100 });
      pair.settle();
      pair.a.deliver("c021 06 63 0004");
      expect(pair.a.link.terms.linkUp).toBe(false);
      pair.settle();
      expectAgreement(pair, "ecrtp");
    }
  });

  it("both finish when one closes", () => {
    const pair = new Pair(1, { delayMs: 10 });
    pair.settle();
    pair.a.link.close(pair.now);
    pair.settle();
    expect([pair.a.finished, pair.b.finished]).toEqual([["the link was closed"], ["the peer terminated the link"]]);
    expect(pair.b.link.terms).toMatchObject({ linkUp: false, ready: false, send: { ipv4: null, defaultPid: null } });
  });
});
