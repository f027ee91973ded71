import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { hex } from "../../support/hex.js";
import { lacks } from "../../support/requirements.js";
import { Daemon, labTest, TCRTP, tunnelTo, twoSites } from "../support/index.js";

/** Far less than the half minute that each silent look-up would take. */
const NO_DELAY_MS = 10_000;

describe.skipIf(lacks("root", "ip", "unshare")).concurrent("peers whose DNS is silent", () => {
  labTest.for(["listed.test", "far"])("delay neither the tunnel to %s nor a stop", async (peer, { lab }) => {
    const { a, b } = await twoSites(lab);
    const host = a.concentrator;
    const [hosts, settings] = [join(host.folder, "hosts"), join(host.folder, "resolv.conf")];
    writeFileSync(hosts, "192.0.2.2 other LISTED.test # the far end\n");
    writeFileSync(settings, "nameserver 127.0.0.1\nsearch site.test\noptions timeout:30\n");
    // It answers one question, for the IPv4 address of far.site.test (RFC 1035 §4.1).
    const question = Buffer.from("\x03far\x04site\x04test\0\0\x01\0\x01", "latin1");
    const server = await host.udp("127.0.0.1", 53);
    let ignored = 0;
    server.on("message", (query, { port, address }) => {
      if (!query.subarray(12, 12 + question.length).equals(question)) return void ignored++;
      const [header, record] = [hex("8180 0001 0001 0000 0000"), hex("c00c 0001 0001 0000003c 0004 c0000202")];
      server.send([query.subarray(0, 2), header, question, record], port, address);
    });
    const mounts = 'mount --bind "$0" /etc/hosts && mount --bind "$1" /etc/resolv.conf && shift && exec "$@"';
    const command = ["unshare", "--mount", "sh", "-c", mounts, hosts, settings, ...TCRTP];
    const silent = Array.from({ length: 12 }, (_, n) =>
      tunnelTo(b, { name: `a${n}`, peer: `silent-${n}.test`, routes: [`172.16.${n}.0/24`] }),
    );
    await Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, { peer: undefined })] });
    const near = await Daemon.start(host, { tunnels: [...silent, tunnelTo(b, { peer })] }, { command });

    const startedAt = performance.now();
    await near.untilUp();
    expect(await near.stop()).toBe(0);

    expect(ignored).toBeGreaterThanOrEqual(silent.length);
    expect(performance.now() - startedAt).toBeLessThan(NO_DELAY_MS);
  });
});
