// onDown: drop, while no concentrator runs.
import { describe, expect } from "vitest";
import { lacks } from "../../support/requirements.js";
import {
  Calls,
  countArriving,
  Daemon,
  gatewayOf,
  labTest,
  startTrunk,
  TCRTP,
  tunnelTo,
  twoSites,
} from "../support/index.js";
import { Echo, UNWRAPPED_VOICE } from "./support.js";

describe.skipIf(lacks("root", "ip", "nft")).concurrent("the guard of onDown: drop", () => {
  labTest.for([{}, { match: { udpPorts: ["20000-21000"] } }])(
    "lasts through a stop, a failed start and a restart, until tcrtp unblock: %j",
    async (settings, { lab }) => {
      const { a, b } = await twoSites(lab, { plainRoute: true });
      const host = a.concentrator;
      const before = await host.networkState();
      const tunnel = { onDown: "drop", routes: ["10.0.0.0/8", "fd00::/16"], ...settings };
      const [near, far] = await startTrunk({ a, b }, tunnel);
      const unwrapped = await countArriving(b.concentrator, "wan", UNWRAPPED_VOICE);
      const calls = await Promise.all(
        ([4, 6] as const).map((family) => Calls.start(gatewayOf(a, family), gatewayOf(b, family), { oneWay: true })),
      );
      const refused = host.start([...TCRTP, "unblock"]);
      expect([await refused.exited, refused.output]).toEqual([1, expect.stringContaining("is running")]);

      expect(await near.stop()).toBe(0);
      expect(await host.ip("route get 10.1.0.2 ipproto udp dport 20000")).toContain("dev lan");
      await host.udp("0.0.0.0", 1701);
      near.writeConfig({ tunnels: [tunnelTo(b, { ...tunnel, transport: "udp" })] });
      expect(await near.spawn().exited).toBe(1);
      near.writeConfig({ tunnels: [tunnelTo(b, tunnel)] });
      await near.start();
      await Promise.all(calls.map((each) => each.flowing()));
      await Promise.all([near.stop(), far.stop()]);
      expect((await unwrapped.count()).packets).toBe(0);

      expect(await host.run([...TCRTP, "unblock", "--config", near.configFile])).toContain("Unblocked 10.0.0.0/8.");
      await b.concentrator.run([...TCRTP, "unblock"]);
      expect(await host.networkState()).toBe(before);
      await (await Echo.open({ a, b })).untilItReturns("by the plain route");
    },
  );

  labTest(
    "stays for a stored tunnel that cannot start, and goes with a delete, a drain or the setting",
    async ({ lab }) => {
      const { a, b } = await twoSites(lab, { plainRoute: true });
      const host = a.concentrator;
      const before = await host.networkState();
      const guarded = (n: number, settings = {}) =>
        tunnelTo(b, { name: `t${n}`, peer: `192.0.2.${n}`, routes: [`10.${n}.0.0/16`], onDown: "drop", ...settings });
      const blocked = async () => (await host.ip("route show table all")).match(/(?<=blackhole 10\.)\d/g);
      const near = await Daemon.start(host, { tunnels: [guarded(2), guarded(3)] });
      await near.api("/api/v1/tunnels", { method: "POST", body: guarded(4, { transport: "udp" }) });
      await near.api("/api/v1/tunnels/t3/drain", { method: "POST" });
      await near.stop();
      expect(await blocked()).toEqual(["2", "4"]);

      await host.udp("0.0.0.0", 1701);
      near.writeConfig({});
      await near.start();
      expect((await near.tunnel("t4")).reason).toContain("cannot start");
      expect(await blocked()).toEqual(["4"]);

      expect((await near.api("/api/v1/tunnels/t4", { method: "DELETE" })).status).toBe(204);
      expect(await host.networkState()).toBe(before);
    },
  );
});
