// The other lab tests trust these instruments, so here each is shown to notice what it is there to notice.
import { existsSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { lacks } from "../support/requirements.js";
import {
  Calls,
  countArriving,
  dropArriving,
  gatewayOf,
  INTACT,
  Lab,
  labTest,
  oneIn,
  placeCalls,
  twoSites,
} from "./support/index.js";

describe.skipIf(lacks("root", "ip", "nft")).concurrent("the lab", () => {
  labTest("carries calls by a plain route, and counts their IP bytes", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    const udp = await countArriving(b.concentrator, "wan", "meta l4proto udp");
    for (const family of [4, 6] as const) {
      const report = await placeCalls(gatewayOf(a, family), gatewayOf(b, family), { count: 2, seconds: 0.2 });
      expect(report).toMatchObject({ ...INTACT, sent: 40 });
    }
    expect(await udp.count()).toEqual({ packets: 40, bytes: 20 * 60 + 20 * 80 });
  });

  labTest("reports lost, changed and repeated packets", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    await dropArriving(b.concentrator, "wan", `udp dport 20000 ${oneIn(5)}`);
    await b.concentrator.nft(`table ip damage {
      chain forwarded {
        type filter hook forward priority 0
        udp dport 20002 @th,192,16 set 0 udp checksum set 0
        udp dport 20004 dup to ${b.gatewayAddress[4]}
      }
    }`);
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b), { count: 3, seconds: 0.2, oneWay: true });
    expect(await calls.finished()).toMatchObject({ sent: 30, lost: 12, wrong: 10, duplicated: 10, longestGapMs: 200 });
  });

  test("leaves no namespace, process or file behind", async () => {
    const lab = new Lab();
    const host = await lab.host("alone");
    const sleeper = host.start(["sleep", "60"]);
    await host.udp("127.0.0.1");
    expect(existsSync(`/run/netns/${host.namespace}`)).toBe(true);
    await lab.close();
    expect(await sleeper.exited).toBe("SIGKILL");
    expect([`/run/netns/${host.namespace}`, lab.folder].filter(existsSync)).toEqual([]);
  });
});
