import { describe, expect, it } from "vitest";
import type { PeerAddress } from "../../../src/core/l2tp/types.js";
import { PacketBatch } from "../../../src/core/packet/batch.js";
import { Switchboard } from "../../../src/core/trunk/switchboard.js";
import { Trunk } from "../../../src/core/trunk/trunk.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { voice } from "./support/packets.js";

const HUB = { host: "192.0.2.1", port: 1701 };

/** A hub whose spokes all share one public address, and all draw the same IDs. */
function hubWith(secrets: Record<string, string>) {
  const board = new Switchboard(new SeededRandom(1).bytes);
  const spokes = new Map<number, Trunk>();
  const wire: { bytes: Buffer; from: PeerAddress; to: PeerAddress }[] = [];
  const ioAt = (from: PeerAddress, seed: number): ConstructorParameters<typeof Trunk>[1] => ({
    random: new SeededRandom(seed).bytes,
    restored: new PacketBatch(() => {}),
    transmit: ({ bytes, start, end, to }) => wire.push({ bytes: Buffer.from(bytes.subarray(start, end)), from, to }),
  });
  const common = { transport: "udp", mux: { timerMs: 0 } } as const;
  const tunnels = Object.fromEntries(
    Object.entries(secrets).map(([name, secret], index) => [
      name,
      board.add(name, { ...common, hostName: "hub", secret }, ioAt(HUB, 100 + index)),
    ]),
  );
  const run = () => {
    for (const { bytes, from, to } of wire) {
      if (to.host === HUB.host) board.receive("udp", bytes, 0, bytes.length, from, 0);
      else spokes.get(to.port)!.receive(bytes, 0, bytes.length, from, 0);
    }
    return wire.splice(0);
  };
  const spoke = (hostName: string, secret: string) => {
    const address = { host: "198.51.100.7", port: 5000 + spokes.size };
    const trunk = new Trunk({ ...common, hostName, secret }, ioAt(address, 7));
    spokes.set(address.port, trunk);
    trunk.dial(HUB, 0);
    return trunk;
  };
  return { board, tunnels, spoke, run };
}

describe("a hub", () => {
  it("tells spokes apart by their secrets, whatever they call themselves", () => {
    const { tunnels, spoke, run } = hubWith({ north: "secret one", south: "secret two" });
    const [first, second] = [spoke("south", "secret one"), spoke("anything", "secret two")];
    run();
    for (const [index, trunk] of [first, second, second].entries()) trunk.send(voice(index), 0, 60, 0);
    run();
    expect(tunnels.north!.status(0)).toMatchObject({ remote: { port: 5000 }, received: { plainPackets: 1 } });
    expect(tunnels.south!.status(0)).toMatchObject({ remote: { port: 5001 }, received: { plainPackets: 2 } });
  });

  it("goes by name where secrets are shared, and never guesses", () => {
    const { board, tunnels, spoke, run } = hubWith({ north: "shared", south: "shared" });
    const [south, stranger] = [spoke("south", "shared"), spoke("west", "shared")];
    run();
    expect([tunnels.north!, tunnels.south!, south, stranger].map(({ state }) => state === "up")).toEqual([
      false,
      true,
      true,
      false,
    ]);
    expect(board.drops.unknown_peer).toBe(1);
  });

  it("limits what strangers can make it compute, and still answers a spoke that it expects", () => {
    const { board, tunnels, spoke, run } = hubWith({ north: "secret one", south: "secret two" });
    spoke("stranger", "a wrong secret");
    const [{ bytes, from }] = run() as [ReturnType<typeof run>[number]];
    for (let count = 0; count < 3000; count++) board.receive("udp", bytes, 0, bytes.length, from, 0);
    expect(board.drops).toMatchObject({ bad_digest: 2000, rate_limited: 1001 });
    spoke("north", "secret one");
    run();
    expect(tunnels.north!.state).toBe("up");
  });

  it("admits a crowd of spokes whose names it does not know", () => {
    const secrets = Array.from({ length: 150 }, (_, index) => `secret ${index}`);
    const { board, tunnels, spoke, run } = hubWith(Object.fromEntries(secrets.map((secret, at) => [`t${at}`, secret])));
    for (const secret of secrets) spoke("anonymous", secret);
    run();
    expect(Object.values(tunnels).filter(({ state }) => state === "up")).toHaveLength(150);
    expect(board.drops.rate_limited).toBe(0);
  });

  it("counts frames for a tunnel that was removed", () => {
    const { board, spoke, run } = hubWith({ north: "secret one" });
    const north = spoke("north", "secret one");
    run();
    board.remove("north");
    north.send(voice(0), 0, 60, 0);
    run();
    expect(board.drops.unknown_session).toBe(1);
  });
});
