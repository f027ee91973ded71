import { createSocket, type RemoteInfo } from "node:dgram";
import { once } from "node:events";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { freePorts } from "../../../src/cli/demo/free-ports.js";
import { openRelay } from "../../../src/concentrator/relay/relay.js";
import { relaySchema } from "../../../src/config/schema/relay-schema.js";
import { PacketBatch } from "../../../src/core/packet/batch.js";
import { ipPacket, rtpPacket, udpPacket } from "../../../src/core/packet/build.js";
import { HostError } from "../../../src/host/host-error.js";

const LOOPBACK = "127.0.0.1";
const eventually = (check: () => void) => vi.waitFor(check, { timeout: 20_000, interval: 5 });
const rtp = (ssrc: number, sequence = 0) =>
  rtpPacket({ payloadType: 18, sequence, timestamp: 160 * sequence, ssrc, payload: Buffer.alloc(20, sequence) });

async function host(port = 0, address = LOOPBACK) {
  const socket = createSocket(address.includes(":") ? "udp6" : "udp4").bind(port, address);
  await once(socket, "listening");
  onTestFinished(() => void socket.close());
  const heard: Buffer[] = [];
  const senders: RemoteInfo[] = [];
  socket.on("message", (payload, sender) => {
    heard.push(payload);
    senders.push(sender);
  });
  const to = address.includes(":") ? "::1" : LOOPBACK;
  const send = (payload: Buffer | string, port: number) => socket.send(payload, port, to);
  return { heard, senders, send, port: socket.address().port };
}

async function relayEnd(settings: object) {
  const end = { now: 0, packets: [] as Buffer[], drops: [] as string[], onPacket: (packet: Buffer) => void packet };
  const relay = await openRelay(
    relaySchema.parse(settings),
    {
      send(bytes, start, stop) {
        end.packets.push(Buffer.from(bytes.subarray(start, stop)));
        end.onPacket(end.packets.at(-1)!);
      },
      drop: (reason) => end.drops.push(reason),
      warn() {},
    },
    () => end.now,
  );
  onTestFinished(() => relay.close());
  const batch = new PacketBatch((packets) => relay.deliver(packets));
  return Object.assign(end, {
    close: () => relay.close(),
    update: (next: object) => relay.update(relaySchema.parse(next)),
    deliver(packet: Buffer) {
      batch.append(packet, 0, packet.length);
      batch.flush();
      batch.bytes.fill(0xee, 0, packet.length);
    },
  });
}

/** Two ends joined back to back, with four ports, and a gateway that listens on the first two. */
async function joinedEnds(address = LOOPBACK, callerSettings = {}) {
  const first = await freePorts(8);
  const gatewayPort = first + 4;
  const ports = `${first}-${first + 3}`;
  const near = await relayEnd({ ports, address, ...callerSettings });
  const far = await relayEnd({ ports, gateway: address, gatewayPort });
  near.onPacket = far.deliver;
  far.onPacket = near.deliver;
  const gateway = [await host(gatewayPort, address), await host(gatewayPort + 1, address)] as const;
  const answer = (payload: Buffer) => gateway[0].send(payload, gateway[0].senders[0]!.port);
  return { first, ports, near, far, gateway, answer };
}

const fromFarEnd = (port: number, payload: Buffer) =>
  udpPacket({ source: "10.2.0.1", sourcePort: 5004, destination: "10.1.0.1", destinationPort: port, payload });

describe("a pair of relays", () => {
  it.each([LOOPBACK, "::1"])("carries calls port for port on %s, and replies the same way", async (address) => {
    const { first, gateway, answer, near, far } = await joinedEnds(address);
    const [alice, bob] = [await host(0, address), await host(0, address)];
    const words = [rtp(1), Buffer.alloc(0), Buffer.from("not RTP"), Buffer.alloc(9001, 7)];
    for (const payload of words) alice.send(payload, first);
    bob.send(rtp(2), first + 1);
    await eventually(() => expect(gateway.map(({ heard }) => heard)).toEqual([words, [rtp(2)]]));

    answer(rtp(3));
    await eventually(() => expect(alice.heard).toEqual([rtp(3)]));
    expect(alice.senders[0]!.port).toBe(first);
    expect([bob.heard, near.drops, far.drops]).toEqual([[], [], []]);
  });

  it("turns a second sender away until the call has been quiet for idleSeconds", async () => {
    const { first, gateway, answer, near } = await joinedEnds();
    const [alice, bob] = [await host(), await host()];
    alice.send(rtp(1), first);
    await eventually(() => expect(gateway[0].heard).toHaveLength(1));
    near.now = 9999;
    bob.send(rtp(2), first);
    await eventually(() => expect(near.drops).toEqual(["relay_port_busy"]));

    near.now = 10_000;
    bob.send(rtp(2, 1), first);
    await eventually(() => expect(gateway[0].heard).toEqual([rtp(1), rtp(2, 1)]));
    answer(rtp(3));
    await eventually(() => expect(bob.heard).toEqual([rtp(3)]));
    expect(alice.heard).toEqual([]);
  });

  it("follows a caller whose NAT changes its port", async () => {
    const { first, gateway, answer } = await joinedEnds();
    const [before, after] = [await host(), await host()];
    before.send(rtp(1), first);
    await eventually(() => expect(gateway[0].heard).toHaveLength(1));
    after.send(rtp(1, 1), first);
    await eventually(() => expect(gateway[0].heard).toHaveLength(2));
    answer(rtp(3));
    await eventually(() => expect(after.heard).toEqual([rtp(3)]));
  });

  it("takes calls only from `callers`, and replies only from the gateway", async () => {
    const { first, gateway, near, far } = await joinedEnds(LOOPBACK, { callers: ["127.0.0.0/31"] });
    const [alice, stranger] = [await host(), await host(0, "127.0.0.2")];
    stranger.send(rtp(9), first);
    alice.send(rtp(1), first);
    await eventually(() => expect(gateway[0].heard).toEqual([rtp(1)]));
    stranger.send(rtp(9), gateway[0].senders[0]!.port);
    await eventually(() => expect([near.drops, far.drops]).toEqual([["source_not_allowed"], ["source_not_allowed"]]));
    expect(far.packets).toEqual([]);
  });
});

describe("the callers' end", () => {
  async function withCaller() {
    const port = await freePorts(3);
    const near = await relayEnd({ ports: port, address: LOOPBACK });
    const alice = await host();
    alice.send(rtp(1), port);
    await eventually(() => expect(near.packets).toHaveLength(1));
    return { port, near, alice };
  }

  it("keeps a caller who only listens, and lets nobody overhear the port's next call", async () => {
    const { port, near, alice } = await withCaller();
    for (let second = 0; second < 30; second++) {
      near.now = 1000 * second;
      near.deliver(fromFarEnd(port, rtp(3, second)));
    }
    near.now += 10_000;
    near.deliver(fromFarEnd(port, rtp(4)));
    near.deliver(fromFarEnd(port, Buffer.from("nor its RTCP")));
    await eventually(() => expect(alice.heard).toHaveLength(30));
    expect(near.drops).toEqual(["relay_no_caller", "relay_no_caller"]);
  });

  it("passes a long reply that is not RTP, as a fax page is", async () => {
    const { port, near, alice } = await withCaller();
    near.now = 60_000;
    near.deliver(fromFarEnd(port, Buffer.from("a line of the page")));
    await eventually(() => expect(alice.heard).toHaveLength(1));
  });

  it("names the reason for each packet that it cannot send on", async () => {
    const port = await freePorts(2);
    const near = await relayEnd({ ports: port, address: LOOPBACK });
    const damaged = fromFarEnd(port, rtp(3));
    damaged[40]! ^= 1;
    near.deliver(damaged);
    near.deliver(fromFarEnd(port, rtp(3)).subarray(0, 30));
    near.deliver(ipPacket({ source: "10.2.0.1", destination: "10.1.0.1", protocol: 6, payload: Buffer.alloc(20) }));
    near.deliver(fromFarEnd(port + 1, rtp(3)));
    near.deliver(fromFarEnd(port, rtp(3)));
    expect(near.drops).toEqual(["bad_checksum", "malformed_packet", "no_route", "no_route", "relay_no_caller"]);
  });

  it("keeps a call through a change of range and DSCP", async () => {
    const { port, near, alice } = await withCaller();
    await near.update({ ports: `${port}-${port + 1}`, address: LOOPBACK, dscp: 34 });
    near.deliver(fromFarEnd(port, rtp(3)));
    await eventually(() => expect(alice.heard).toEqual([rtp(3)]));
    alice.send(rtp(1, 1), port);
    alice.send(rtp(2), port + 1);
    await eventually(() => expect(near.packets.map((packet) => packet[1]! >> 2)).toEqual([46, 34, 34]));
  });

  it("drops a caller that new settings shut out", async () => {
    const { port, near } = await withCaller();
    await near.update({ ports: port, address: LOOPBACK, callers: ["10.0.0.0/8"] });
    near.deliver(fromFarEnd(port, rtp(3)));
    expect(near.drops).toEqual(["relay_no_caller"]);
  });

  it.each([LOOPBACK, "0.0.0.0"])("changes nothing when a new port on %s is busy", async (address) => {
    const { port, near, alice } = await withCaller();
    await host(port + 2);
    const update = near.update({ ports: `${port}-${port + 2}`, address });
    await expect(update).rejects.toThrow(HostError);
    await expect(update).rejects.toThrow(`UDP port ${port + 2} on ${address}: it is in use`);
    await host(port + 1);
    alice.send(rtp(1, 1), port);
    await eventually(() => expect(near.packets).toHaveLength(2));
  });

  it("frees its ports on closing, however often", async () => {
    const { port, near } = await withCaller();
    await near.close();
    await near.close();
    expect((await host(port)).port).toBe(port);
  });

  it("says so when the host lacks the address", async () => {
    await expect(relayEnd({ ports: 20_000, address: "192.0.2.77" })).rejects.toThrow("Change relay.address");
  });
});

describe("the gateway's end", () => {
  it("sends from the relayed port itself when it has an address", async () => {
    const port = await freePorts(1);
    const far = await relayEnd({ ports: port, address: "127.0.0.3", gateway: LOOPBACK });
    const gateway = await host(port);
    far.deliver(fromFarEnd(port, rtp(1)));
    await eventually(() => expect(gateway.senders).toMatchObject([{ address: "127.0.0.3", port }]));
  });

  it("counts a datagram that the socket refuses", async () => {
    const port = await freePorts(1);
    const far = await relayEnd({ ports: port, gateway: LOOPBACK });
    const fitsOnlyIpv6 = Buffer.alloc(65_520);
    far.deliver(
      udpPacket({ source: "::1", sourcePort: 1, destination: "::1", destinationPort: port, payload: fitsOnlyIpv6 }),
    );
    await eventually(() => expect(far.drops).toEqual(["delivery_failed"]));
  });
});

describe("the relay's settings", () => {
  it.each([
    [{ ports: "20000-20009" }, "address"],
    [{ ports: "20009-20000", address: LOOPBACK }, "ports"],
    [{ ports: "20000-29999", address: LOOPBACK }, "ports"],
    [{ ports: 20_000, gateway: "224.0.0.1" }, "gateway"],
    [{ ports: 20_000, gateway: LOOPBACK, address: LOOPBACK }, "gateway"],
    [{ ports: 20_000, gateway: "::1", address: LOOPBACK }, "gateway"],
    [{ ports: 20_000, gateway: LOOPBACK, address: "0.0.0.0" }, "gateway"],
    [{ ports: "20000-20009", gateway: LOOPBACK, gatewayPort: 65_530 }, "gatewayPort"],
  ])("refuse %j, naming %s", (settings, field) => {
    expect(relaySchema.safeParse(settings).error?.issues.map(({ path }) => path)).toEqual([[field]]);
  });
});
