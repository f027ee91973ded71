// The .deb's whole life, in a bare Debian 12.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import {
  countArriving,
  Daemon,
  gatewayOf,
  INTACT,
  labTest,
  placeCalls,
  Program,
  tunnelTo,
  twoSites,
  until,
} from "../lab/support/index.js";
import { lacks } from "../support/requirements.js";
import { BareDebian, bootstrapOnce } from "./bare-debian.js";
import { buildDeb } from "./deb.js";

const API = "http://127.0.0.1:4170";
const CALLS = 5;
const folder = mkdtempSync(join(tmpdir(), "tcrtp-debs-"));
let older: string;
let newer: string;

beforeAll(async () => {
  older = await buildDeb(folder, "--deb-version", "0.0.1");
  newer = await buildDeb(folder);
});
afterAll(() => rmSync(folder, { recursive: true }));

test.skipIf(lacks("lintian"))("lintian finds no error or warning that an override does not explain", async () => {
  // Its exit status counts the overrides that it shows, so its lines are judged instead.
  const said = await new Program(["nice", "lintian", "--fail-on", "none", "--show-overrides", newer]).succeeded();
  expect(said).toMatch(/^O: tcrtp: embedded-library/m);
  expect(said.match(/^[EW]: .*/gm)).toBeNull();
});

describe.skipIf(lacks("root", "ip", "nft", "debootstrap", "systemd-nspawn", "pgrep"))("in a bare Debian 12", () => {
  beforeAll(bootstrapOnce, 1_800_000);

  labTest("it installs, carries encrypted calls, upgrades, and is removed and purged", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    const call = () => placeCalls(gatewayOf(a), gatewayOf(b), { count: CALLS });
    const debian = await BareDebian.create(a.concentrator, [older, newer]);
    const service = (property: string) => debian.sh(`systemctl show --value --property=${property} tcrtp`);
    const status = () => debian.sh("tcrtp status || { journalctl --unit=tcrtp --lines=30 >&2; false; }");
    const untilUp = () => until("the tunnel is up", async () => /site-b +up/.test(await status()));
    const forwarding = () => debian.sh("cat /proc/sys/net/ipv4/ip_forward");
    await a.concentrator.sysctl({ "net.ipv4.ip_forward": 0, "net.ipv6.conf.all.forwarding": 0 });
    await debian.boot();

    // Installing starts nothing and changes no setting, and neither does a start with no configuration.
    expect(await debian.install(older)).toMatch("systemctl enable --now tcrtp");
    expect(await debian.sh("for tool in node nodejs npm cc gcc; do command -v $tool || true; done")).toBe("");
    expect(await service("UnitFileState")).toBe("disabled");
    await debian.sh("systemctl start tcrtp");
    expect([await service("ActiveState"), await forwarding()]).toEqual(["inactive", "0"]);

    // The manual's commands. The sample's addresses are this lab's.
    await debian.sh(`
      echo 'net.ipv4.conf.all.rp_filter = 0' > /etc/sysctl.d/90-local.conf
      cp /usr/share/tcrtp/tcrtp.yaml /etc/tcrtp/
      tcrtp secret > /etc/tcrtp/trunk.secret
      chgrp tcrtp /etc/tcrtp/* && chmod 640 /etc/tcrtp/*
      systemctl enable --now tcrtp`);
    const secret = await debian.sh("cat /etc/tcrtp/trunk.secret");
    const tunnel = tunnelTo(a, { secret, encryption: "required", routes: [a.prefixes[0]] });
    await Daemon.start(b.concentrator, { tunnels: [tunnel] });
    await untilUp();
    const frames = await countArriving(b.concentrator, "wan", "ip protocol 115");
    const inClear = await countArriving(b.concentrator, "wan", "ip protocol udp");
    expect(await call()).toMatchObject(INTACT);
    expect((await frames.count()).packets).toBeGreaterThan(10);
    await debian.sh("tcrtp check --config /etc/tcrtp/tcrtp.yaml && systemctl reload tcrtp");
    expect(await debian.sh("cat /proc/sys/net/ipv4/conf/all/rp_filter")).toBe("0");
    expect(await debian.sh("cat /proc/sys/net/ipv4/conf/lan/send_redirects")).toBe("0");
    const firstPid = await service("MainPID");
    expect(await debian.sh(`stat -c %U /proc/${firstPid}`)).toBe("tcrtp");
    await expect(debian.sh("runuser -u nobody cat /etc/tcrtp/trunk.secret")).rejects.toThrow("Permission denied");
    expect((await a.concentrator.http(`${API}/`)).text).toMatch("<script");

    // An upgrade restarts it, with what it had.
    const spoke = { name: "spoke", secret, routes: ["10.3.0.0/16"] };
    expect((await a.concentrator.http(`${API}/api/v1/tunnels`, { method: "POST", body: spoke })).status).toBe(201);
    const configuration = await debian.sh("md5sum /etc/tcrtp/*");
    const storedCalls = async () => JSON.parse(await debian.sh("tcrtp calls --json")).calls;
    await until("the calls are stored", async () => (await storedCalls()).length === CALLS, 90_000);
    const records = await storedCalls();
    expect(await debian.install(newer)).toMatch("over (0.0.1)");
    await untilUp();
    expect(await service("MainPID")).not.toBe(firstPid);
    expect(await debian.sh("md5sum /etc/tcrtp/*")).toBe(configuration);
    expect((await a.concentrator.http(`${API}/api/v1/tunnels/spoke`)).status).toBe(200);
    expect(await storedCalls()).toEqual(records);
    expect(await call()).toMatchObject(INTACT);

    // One that was stopped stays stopped, and its routes stay blocked. This time it is a roll-back.
    await debian.sh("systemctl stop tcrtp && dpkg --install /srv/tcrtp_0.0.1_*.deb");
    expect([await service("ActiveState"), await service("UnitFileState")]).toEqual(["inactive", "enabled"]);
    const blocked = await call();
    expect([blocked.lost, (await inClear.count()).packets]).toEqual([blocked.sent, 0]);

    // Removing stops it and gives the routes back, and keeps what the operator made.
    await debian.sh("systemctl start tcrtp");
    await untilUp();
    const lastPid = await service("MainPID");
    expect(await debian.sh("apt-get remove -y tcrtp")).toMatch("Unblocked 10.2.0.0/16");
    await debian.sh(`test ! -e /proc/${lastPid} && test ! -e /usr/lib/tcrtp && grep -rq spoke /var/lib/tcrtp`);
    expect(await debian.sh("find /var/lib/tcrtp -name records.db -size +0")).not.toBe("");
    expect(await a.concentrator.networkState()).not.toMatch(/4170|blackhole|tcrtp0/);
    expect(await debian.sh("md5sum /etc/tcrtp/*")).toBe(configuration);

    await debian.sh("apt-get purge -y tcrtp");
    expect(await debian.traces()).toBe("");
  });

  labTest("it installs in a chroot with no systemd, and leaves the routes of its host alone", async ({ lab }) => {
    const host = await lab.host("builder");
    await host.ip("route add blackhole 10.2.0.0/16 table 4170 metric 2 protocol kernel");
    const before = await host.networkState();
    const debian = await BareDebian.create(host, [newer]);
    await debian.sh("dpkg --purge systemd-sysv systemd && ! command -v systemd-sysusers");

    await debian.install(newer);
    expect(await debian.sh("stat -c '%U:%G %a' /etc/tcrtp /var/lib/tcrtp")).toBe("root:tcrtp 2750\ntcrtp:tcrtp 700");
    expect(await debian.sh("dpkg --verify tcrtp")).toBe("");
    const demo = JSON.parse(await debian.sh("runuser -u tcrtp -- tcrtp demo --seconds 1 --calls 10 --json"));
    expect(demo).toMatchObject({ lost: 0, wrong: 0, delivered: demo.packets });
    expect(demo.packets).toBeGreaterThan(100);

    await debian.sh("dpkg --purge tcrtp");
    expect(await debian.traces()).toBe("");
    expect(await host.networkState()).toBe(before);
  });
});
