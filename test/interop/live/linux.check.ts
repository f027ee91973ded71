// npm run test:linux. Linux's own L2TPv3 and PPP, from Debian's packages, in the configuration that we ship.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFailed, test } from "vitest";
import {
  Daemon,
  INTACT,
  Lab,
  labTest,
  placeCalls,
  type Settings,
  tunnelTo,
  twoSites,
} from "../../lab/support/index.js";
import { lacks } from "../../support/requirements.js";
import { unpacked } from "./debian.js";
import { LinuxGuest } from "./linux-guest.js";
import { shippedTunnel, untilReachable, wireUp, type Wiring } from "./wiring.js";

const SHIPPED = shippedTunnel("linux/tcrtp.yaml");
const NUMBERED = "172.31.0.2:172.31.0.1";
const SECRETS = "tcrtp * to-linux *\\nlinux * to-tcrtp *\\n";
const LOGIN = { user: "tcrtp", password: "to-linux" };
const DEMAND = { peerUser: "linux", peerPassword: "to-tcrtp" };

describe.skipIf(lacks("root", "ip", "qemu-system-x86_64", "cpio", "cc", "apt-get"))("Linux and pppd", () => {
  let lab: Lab;
  let guest: LinuxGuest;
  let wiring: Wiring;
  let daemon: Daemon;
  let name: string;
  let starts = 0;

  beforeAll(async () => {
    lab = new Lab();
    const router = await lab.host("linux");
    guest = await LinuxGuest.start(router);
    wiring = await wireUp(lab, router);
    daemon = await Daemon.start(wiring.concentrator, { tunnels: [SHIPPED] });
    await guest.untilBooted();
    await guest.run(`printf '${SECRETS}' | tee /etc/ppp/pap-secrets >/etc/ppp/chap-secrets`);
    process.stdout.write(await guest.run("uname -r; pppd --version"));
  });

  afterAll(async () => {
    guest?.close();
    await lab.close();
  });

  /** Both ends start anew. The tunnel gets a new name, so that no status of the old one can pass for its own. */
  async function configure(pppdOptions: string, ppp: Settings = {}) {
    onTestFailed(() => void process.stderr.write(`${guest.output.slice(-3000)}\n${lab.logs()}\n`));
    await guest.stopPppd();
    name = `linux-${++starts}`;
    daemon.writeConfig({ tunnels: [{ ...SHIPPED, name, ppp }] });
    daemon.program.signal("SIGHUP");
    await daemon.untilTunnel("is there", () => true, name);
    await guest.startPppd(pppdOptions);
  }

  async function expectCalls() {
    await daemon.untilUp(name);
    await untilReachable(wiring);
    expect(await placeCalls(wiring.near, wiring.far, { count: 3 })).toMatchObject({ ...INTACT, sent: 300 });
  }

  const untilReason = (pattern: RegExp) =>
    daemon.untilTunnel(`says ${pattern}`, ({ state, reason }) => state !== "up" && pattern.test(reason), name);

  test("carry calls both ways over a static session, uncompressed", async () => {
    await configure(NUMBERED);
    await expectCalls();
    expect((await daemon.tunnel(name)).negotiated).toMatchObject({
      scheme: "none",
      multiplexing: false,
      cookieBytes: 8,
      sequencing: true,
    });
  });

  test("carry calls again after tcrtp is killed", async () => {
    await daemon.kill();
    await daemon.start();
    await expectCalls();
  });

  test.each(["chap", "pap"])("carry calls when each end logs in to the other by %s", async (method) => {
    const from = guest.output.length;
    await configure(`${NUMBERED} name linux require-${method}`, { ...LOGIN, ...DEMAND, authenticatePeer: method });
    await expectCalls();
    expect(guest.output.slice(from)).toMatch(`${method.toUpperCase()} authentication succeeded`);
  });

  test("carry calls with an address that tcrtp gives", async () => {
    await configure("noipdefault", { address: "172.31.0.1", peerAddress: "172.31.0.77" });
    await expectCalls();
    expect(await guest.run("ip -4 address show dev ppp0")).toMatch("inet 172.31.0.77 peer 172.31.0.1/32");
  });

  test("carry calls with an address that tcrtp takes", async () => {
    const from = guest.output.length;
    await configure("debug 172.31.0.2:172.31.0.99", { address: "negotiated" });
    await expectCalls();
    expect(guest.output.slice(from)).toMatch(/rcvd \[IPCP ConfReq [^\]]*<addr 172\.31\.0\.99>/);
  });

  test("say that pppd wants CHAP", async () => {
    await configure("name linux require-chap");
    await untilReason(/wants PPP authentication by CHAP\. Set ppp\.user and ppp\.password/);
  });

  test("say that pppd refused our password", async () => {
    await configure("name linux require-chap", { ...LOGIN, password: "another" });
    await untilReason(/refused our CHAP login/);
  });

  test("say that pppd wants an address", async () => {
    await configure("noipdefault");
    await untilReason(/wants to be given an IPv4 address\. Set ppp\.peerAddress/);
  });
});

describe.skipIf(lacks("root", "ip", "apt-get"))("xl2tpd", () => {
  labTest("is said to speak only L2TPv2", async ({ lab }) => {
    const [{ a, b }, files] = await Promise.all([twoSites(lab), unpacked("xl2tpd")]);
    const tunnel = tunnelTo(b, { transport: "udp", peer: undefined });
    const daemon = await Daemon.start(a.concentrator, { tunnels: [tunnel] });
    writeFileSync(join(b.concentrator.folder, "conf"), "[lac tcrtp]\nlns = 192.0.2.1\nautodial = yes\n");
    b.concentrator.start([join(files, "usr/sbin/xl2tpd"), ..."-D -c conf -s conf -p pid -C control".split(" ")]);
    const { reason } = await daemon.untilTunnel("has been called", ({ reason }) => reason.includes("192.0.2.2"));
    expect(reason).toMatch("192.0.2.2 speaks only L2TPv2");
  });
});
