// What the concentrator does to its host's routes, and what it leaves alone.
import { isDeepStrictEqual } from "node:util";
import { describe, expect } from "vitest";
import { lacks } from "../../support/requirements.js";
import {
  Calls,
  countArriving,
  Daemon,
  gatewayOf,
  INTACT,
  labTest,
  placeCalls,
  type Settings,
  startTrunk,
  TCRTP,
  tunnelTo,
  twoSites,
  until,
} from "../support/index.js";

const UNWRAPPED_VOICE = "udp dport 20000-29999";
const SHORT = { seconds: 0.2, count: 2 };

describe.skipIf(lacks("root", "ip", "nft", "setpriv")).concurrent("routes on the host", () => {
  labTest("a default route through the tunnel spares the LAN, and a deleted device comes back", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    await startTrunk({ a, b }, { routes: ["0.0.0.0/0", "::/0"] });
    const calls = () =>
      Promise.all(([4, 6] as const).map((family) => placeCalls(gatewayOf(a, family), gatewayOf(b, family), SHORT)));
    expect(await calls()).toMatchObject([INTACT, INTACT]);
    const before = await a.concentrator.networkState();

    await a.concentrator.ip("link delete tcrtp0");

    await until("all is back", async () => (await a.concentrator.networkState()) === before);
    expect(await calls()).toMatchObject([INTACT, INTACT]);
  });

  labTest("live changes, a failed one and a drain lose no packet", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    await a.concentrator.sysctl({ "net.ipv4.conf.all.rp_filter": 2 });
    const [near] = await Promise.all([
      Daemon.start(a.concentrator, {}),
      Daemon.start(b.concentrator, { tunnels: [tunnelTo(a)] }),
    ]);
    const send = async (method: string, path: string, body?: unknown) =>
      (await near.api(`/api/v1/tunnels${path}`, { method, body })).status;
    const before = await a.concentrator.networkState();
    expect(await send("POST", "", tunnelTo(b))).toBe(201);
    await near.untilUp();
    const unwrapped = await countArriving(b.concentrator, "wan", UNWRAPPED_VOICE);
    const calls = await Calls.start(gatewayOf(a), gatewayOf(b), { count: 10 });

    for (const change of [
      { routes: ["10.2.0.0/24", "10.7.0.0/16"] },
      { onDown: "drop", mux: { timerMs: 20 } },
      { routes: ["10.2.0.0/15"] },
    ]) {
      expect(await send("PATCH", "/trunk", change)).toBe(200);
      await calls.flowing(60);
    }
    await a.concentrator.udp("0.0.0.0", 1701);
    expect(await send("PATCH", "/trunk", { transport: "udp", routes: ["10.8.0.0/16"] })).toBe(409);
    await calls.flowing(60);
    expect(await a.concentrator.ip("route show table 4170")).toMatch(
      /^10.2.0.0\/15 dev tcrtp0 .*\nblackhole 10.2.0.0\/15 .*\n$/,
    );
    expect((await unwrapped.count()).packets).toBe(0);

    expect(await send("POST", "/trunk/drain")).toBe(200);
    await calls.flowing(60);
    expect((await unwrapped.count()).packets).toBeGreaterThan(0);
    expect(await near.tunnel()).toMatchObject({ state: "up", downCount: 0, drained: true });
    expect(await calls.hangUp()).toMatchObject(INTACT);
    expect(await send("DELETE", "/trunk")).toBe(204);
    expect(await a.concentrator.networkState()).toBe(before);
  });

  labTest("a tunnel changes its transport, its peer and its LAN side in place", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const [near, far] = await Promise.all([a, b].map((site) => Daemon.start(site.concentrator, {})));
    const put = async (daemon: Daemon, body: Settings) =>
      (await daemon.api("/api/v1/tunnels/trunk", { method: "PUT", body })).status;
    const carries = async (remote: unknown) => {
      await near!.untilTunnel(
        "has its new peer",
        (status) => status.state === "up" && isDeepStrictEqual([status.remote!.address, status.remote!.port], remote),
      );
      await far!.untilUp();
      expect(await placeCalls(gatewayOf(a), gatewayOf(b), SHORT)).toMatchObject(INTACT);
    };
    await near!.api("/api/v1/tunnels", { method: "POST", body: tunnelTo(b) });
    await far!.api("/api/v1/tunnels", { method: "POST", body: tunnelTo(a) });
    await carries([b.wanAddress[4], null]);

    expect(await put(far!, tunnelTo(a, { transport: "udp", peer: undefined, localPort: 1702 }))).toBe(200);
    expect(await put(near!, tunnelTo(b, { transport: "udp", port: 1702 }, 6))).toBe(200);
    await carries([b.wanAddress[6], 1702]);
    expect(await a.concentrator.run(["ss", "--raw", "--all", "--numeric"])).not.toContain(":115");

    await a.concentrator.udp("127.0.0.1", 30_000);
    const relay = (ports: string) =>
      tunnelTo(b, { transport: "udp", routes: undefined, relay: { ports, address: "127.0.0.1" } });
    expect(await put(near!, relay("30000-30001"))).toBe(409);
    await carries([b.wanAddress[6], 1702]);
    expect(await put(near!, relay("30002-30003"))).toBe(200);
    expect(await a.concentrator.networkState()).not.toMatch(/tcrtp0|4170/);
  });

  labTest("what udpPorts leaves out never comes to us, so it keeps its NAT and outlives a crash", async ({ lab }) => {
    const { a, b } = await twoSites(lab, { plainRoute: true });
    await a.concentrator.sysctl({ "net.ipv4.conf.all.rp_filter": 1 });
    await a.concentrator.nft(
      "table ip t {\n chain c {\n type nat hook postrouting priority 100; oifname wan masquerade\n }\n}",
    );
    const before = await a.concentrator.networkState();
    const [near] = await startTrunk({ a, b }, { onDown: "drop", match: { udpPorts: [5060, "20000-20999"] } });
    const translated = await countArriving(b.concentrator, "wan", "udp dport 9000 @nh,96,32 0xc0000201");
    const unwrapped = await countArriving(b.concentrator, "wan", UNWRAPPED_VOICE);
    const other = await a.gateway.udp(a.gatewayAddress[4]);
    const otherArrives = async (packets: number) => {
      other.send("hello", 9000, b.gatewayAddress[4]);
      await until("it arrives", async () => (await translated.count()).packets === packets);
    };

    expect(await placeCalls(gatewayOf(a), gatewayOf(b), SHORT)).toMatchObject(INTACT);
    await otherArrives(1);
    await near.kill();
    other.send("voice", 20_000, b.gatewayAddress[4]);
    await otherArrives(2);
    expect((await unwrapped.count()).packets).toBe(0);

    near.writeConfig({ tunnels: [tunnelTo(b, { match: { udpPorts: [5060, "60000-65535"] } })] });
    await near.start();
    expect((await a.concentrator.ip("rule show")).match(/ipproto udp.*(?= lookup)/g)).toEqual([
      "ipproto udp sport 5060",
      "ipproto udp dport 5060",
      "ipproto udp",
    ]);
    await near.stop();
    expect(await a.concentrator.networkState()).toBe(before);
  });

  labTest.for([
    { transport: "ip", family: 4, shared: "192.0.2.9", length: "24" },
    { transport: "udp", family: 6, shared: "2001:db8::9", length: "64 nodad" },
  ] as const)(
    "a standby is silent until it holds $shared, over $transport",
    async ({ transport, family, shared, length }, { lab }) => {
      const { a, b } = await twoSites(lab);
      const heard = await countArriving(b.concentrator, "wan", "meta l4proto { 115, udp }");
      const [near, far] = await Promise.all([
        Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, { transport, localAddress: shared }, family)] }),
        Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, { transport, peer: undefined })] }),
      ]);
      await near.untilTunnel("says what it waits for", ({ reason }) => reason.includes(`hold ${shared}`));
      expect((await heard.count()).packets).toBe(0);

      await a.concentrator.ip(`address add ${shared}/${length} dev wan`);

      expect((await far.untilUp()).remote).toMatchObject({ address: shared });
    },
  );

  labTest("a hub answers from the address that was called", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    await b.concentrator.ip("address add 192.0.2.8/24 dev wan");
    const fromPrimary = await countArriving(a.concentrator, "wan", "meta l4proto udp @nh,96,32 0xc0000202");
    const ends = await Promise.all([
      Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, { transport: "udp", peer: "192.0.2.8" })] }),
      Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, { transport: "udp", peer: undefined })] }),
    ]);
    await Promise.all(ends.map((end) => end.untilUp()));
    expect(await placeCalls(gatewayOf(a), gatewayOf(b), SHORT)).toMatchObject(INTACT);
    expect((await fromPrimary.count()).packets).toBe(0);
  });

  labTest("a start that fails says why, and leaves the host as it was", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const host = a.concentrator;
    const failure = async (tunnels: unknown[], command = TCRTP) => {
      const before = await host.networkState();
      const program = new Daemon(host, { tunnels }, { command }).spawn();
      expect(await program.exited).toBe(1);
      expect(await host.networkState()).toBe(before);
      return program.output;
    };

    await host.udp("0.0.0.0", 1701);
    const second = tunnelTo(b, { name: "second", transport: "udp", routes: ["10.7.0.0/16"] });
    expect(await failure([tunnelTo(b, { onDown: "drop" }), second])).toMatch(/UDP port 1701: it is in use/);
    expect(await failure([tunnelTo(b)], ["setpriv", "--bounding-set=-net_raw", ...TCRTP])).toMatch(/lacks CAP_NET_RAW/);
    await host.ip("route add 10.99.0.0/16 dev lan table 4170");
    expect(await failure([tunnelTo(b)])).toMatch(/table 4170 is in use.*Change routing.table/);
  });

  labTest("a second concentrator cannot disturb the first", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    await Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, { onDown: "drop" })] });
    const before = await a.concentrator.networkState();
    const admin = { listen: "127.0.0.1:4171" };

    const rival = new Daemon(a.concentrator, { admin, tunnels: [tunnelTo(b)] }).spawn();
    expect(await rival.exited).toBe(1);
    expect(rival.output).toMatch(/tcrtp0: it exists already/);
    const idle = new Daemon(a.concentrator, { admin }).spawn();
    await until("it is ready", () => idle.output.includes('"ready"'));

    expect(await a.concentrator.networkState()).toBe(before);
  });
});
