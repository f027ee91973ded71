import { describe, expect } from "vitest";
import type { Finding } from "../../../src/concentrator/host-settings.js";
import { lacks } from "../../support/requirements.js";
import { Daemon, type Host, labTest, type Settings, TCRTP, tunnelTo, twoSites } from "../support/index.js";

async function check(host: Host, tunnel: Settings, prefix: string[] = []) {
  const { configFile } = new Daemon(host, { tunnels: [tunnel] });
  const program = host.start([...prefix, ...TCRTP, "check", "--config", configFile, "--json"]);
  const status = await program.exited;
  const { findings } = JSON.parse(program.stdout) as { findings: Finding[] };
  return { status, findings: findings.filter(({ level }) => level !== "ok") };
}

describe.skipIf(lacks("root", "ip", "nft", "setpriv")).concurrent("tcrtp check", () => {
  labTest(
    "names each fault of a host, changes nothing, and is content once its remedies are applied",
    async ({ lab }) => {
      const { a, b } = await twoSites(lab);
      const host = a.concentrator;
      await host.sysctl({
        "net.ipv4.ip_forward": 0,
        "net.ipv6.conf.all.forwarding": 0,
        "net.ipv4.conf.wan.rp_filter": 1,
      });
      const tunnel = tunnelTo(b, { peer: "198.51.100.1", routes: ["10.2.0.0/16"] });
      const before = await host.networkState();

      const { status, findings } = await check(host, tunnel);

      expect(status).toBe(1);
      expect(await host.networkState()).toBe(before);
      expect(findings.map(({ level, subject }) => `${level} ${subject}`)).toEqual([
        "problem forwarding",
        "warning rp_filter",
        "problem tunnel trunk",
        "warning tunnel trunk",
      ]);
      for (const { remedy } of findings)
        await host.run(remedy!.split(",")[0]!.replace("GATEWAY", b.wanAddress[4]).split(" "));
      expect(await check(host, tunnel)).toEqual({ status: 0, findings: [] });
    },
  );

  labTest("finds a missing privilege, a firewall and a busy port", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    const host = a.concentrator;
    await host.nft("table inet f {\n chain c {\n type filter hook forward priority 0; policy drop;\n }\n}");
    await host.udp("0.0.0.0", 1701);

    expect(await check(host, tunnelTo(b, { transport: "udp" }), ["setpriv", "--bounding-set=-net_raw"])).toMatchObject({
      status: 1,
      findings: [
        { level: "problem", message: "this process lacks CAP_NET_RAW" },
        { level: "warning", message: expect.stringContaining("FORWARD policy") },
        { level: "warning", message: "UDP port 1701 of 0.0.0.0 is in use" },
      ],
    });
  });

  labTest("a bad file is status 2", async ({ lab }) => {
    const result = await check(await lab.host("alone"), { name: "trunk", secret: "a secret for the lab", rootes: [] });
    expect(result).toMatchObject({ status: 2, findings: [{ message: expect.stringContaining("rootes") }] });
  });
});
