// Both kinds of UDP socket, against node:dgram on loopback.
import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { requireNative } from "../../../src/host/addon/native.js";
import { DgramSocket } from "../../../src/host/sockets/dgram-socket.js";
import { NativeSocket } from "../../../src/host/sockets/native-socket.js";
import { Path, type Sender, type SocketEvents, type SocketName } from "../../../src/host/sockets/wan-socket.js";
import { lacks } from "../../support/requirements.js";

const noAddon = lacks("cc") || process.platform !== "linux";
const PATIENCE = { timeout: 10_000 };

async function peer() {
  const socket = createSocket({ type: "udp4", recvBufferSize: 1 << 20 }).bind(0, "127.0.0.1");
  await once(socket, "listening");
  const heard: { text: string; address: string }[] = [];
  socket.on("message", (bytes, { address }) => heard.push({ text: String(bytes), address }));
  const close = () => socket[Symbol.asyncDispose]();
  onTestFinished(close);
  return { socket, heard, close, at: { host: "127.0.0.1", port: socket.address().port } };
}

async function freePort() {
  const { at, close } = await peer();
  await close();
  return at.port;
}

const openNative = (name: SocketName, events: SocketEvents, siblings?: NativeSocket[]) =>
  new NativeSocket(requireNative("this test"), name, 1, events, siblings);

async function ours(
  open: (name: SocketName, events: SocketEvents) => NativeSocket | Promise<DgramSocket>,
  port?: number,
  address?: string,
) {
  const heard: { bytes: Buffer; sender: Sender; waitedMs: number }[] = [];
  const name = { family: 4 as const, protocol: 17, address, port: port ?? (await freePort()) };
  const socket = await open(name, {
    datagram: (bytes, start, end, sender, _now, waitedMs) =>
      heard.push({ bytes: Buffer.from(bytes.subarray(start, end)), sender, waitedMs }),
    tooBig: () => {},
    batchEnded: () => {},
  });
  onTestFinished(() => socket.close());
  return { socket, heard, port: name.port };
}

for (const [kind, open, skip] of [
  ["the addon", openNative, noAddon],
  ["dgram", DgramSocket.open, false],
] as const) {
  describe.skipIf(skip)(kind, () => {
    test("sends more than a batch in order, from a buffer that is reused", async () => {
      const [far, { socket }] = [await peer(), await ours(open, undefined, "127.0.0.1")];
      const failed = vi.fn();
      const [bytes, path] = [Buffer.alloc(10), new Path(far.at, undefined, failed)];
      const texts = Array.from({ length: 150 }, (_, index) => String(index));
      for (const text of texts) socket.send(bytes, 2, 2 + bytes.write(text, 2), path, 46);
      socket.flush();
      await vi.waitFor(() => expect(far.heard.map(({ text }) => text)).toEqual(texts), PATIENCE);
      expect(failed).not.toHaveBeenCalled();
    });

    test("receives the empty and the largest datagram whole", async () => {
      const [far, { heard, port }] = [await peer(), await ours(open, undefined, "127.0.0.1")];
      const sent = [Buffer.alloc(0), Buffer.alloc(65_507, "tcrtp"), Buffer.from("last")];
      for (const bytes of sent) far.socket.send(bytes, port, "127.0.0.1");
      await vi.waitFor(() => expect(heard).toHaveLength(3), PATIENCE);
      expect(heard.map(({ bytes }, index) => bytes.equals(sent[index]!))).toEqual([true, true, true]);
      expect(heard[2]!.sender.from).toMatchObject(far.at);
    });

    test("tells how long each datagram waited out a stall", async () => {
      const { heard, port } = await ours(open, undefined, "127.0.0.1");
      const sender = `const socket = require("dgram").createSocket("udp4");
        let left = 50;
        setInterval(() => (left-- ? socket.send("x", ${port}, "127.0.0.1") : process.exit()), 20);`;
      execFileSync(process.execPath, ["-e", sender]);
      await vi.waitFor(() => expect(heard).toHaveLength(50), PATIENCE);
      expect(heard[0]!.waitedMs - heard[49]!.waitedMs).toBeGreaterThan(800);
    });

    test("a busy port is named, with the remedy", async () => {
      const { port } = (await peer()).at;
      await expect(ours(open, port)).rejects.toThrow(new RegExp(`UDP port ${port}: it is in use.*change localPort`));
    });
  });
}

describe.skipIf(noAddon)("only the addon", () => {
  test("a dead peer's ICMP errors cost another peer nothing", async () => {
    const [far, { socket }] = [await peer(), await ours(openNative, undefined, "127.0.0.1")];
    const failed = vi.fn();
    const paths = [{ host: "127.0.0.1", port: await freePort() }, far.at].map((to) => new Path(to, undefined, failed));
    for (let index = 0; index < 40; index++) socket.send(Buffer.from("x"), 0, 1, paths[index % 2]!, 0);
    socket.flush();
    await vi.waitFor(() => expect(far.heard).toHaveLength(20), PATIENCE);
    expect(failed).not.toHaveBeenCalled();
  });

  test("tells which address was called, and answers from it", async () => {
    const [far, { socket, heard, port }] = [await peer(), await ours(openNative)];
    for (const address of ["127.0.0.7", "127.0.0.7", "127.0.0.8"]) far.socket.send("x", port, address);
    await vi.waitFor(
      () => expect(heard.map(({ sender }) => sender.calledAddress)).toEqual(["127.0.0.7", "127.0.0.7", "127.0.0.8"]),
      PATIENCE,
    );
    expect(heard[1]!.sender).toBe(heard[0]!.sender);
    socket.send(Buffer.from("y"), 0, 1, new Path(far.at, "127.0.0.7", () => {}), 0);
    socket.flush();
    await vi.waitFor(() => expect(far.heard).toEqual([{ text: "y", address: "127.0.0.7" }]), PATIENCE);
  });

  test("our sockets share a port between the wildcard and an address, but with nobody else", async () => {
    const wildcard = await ours(openNative);
    const sibling = (name: SocketName, events: SocketEvents) =>
      openNative(name, events, [wildcard.socket as NativeSocket]);
    await ours(sibling, wildcard.port, "127.0.0.7");
    const stranger = createSocket({ type: "udp4", reuseAddr: true }).bind(wildcard.port);
    onTestFinished(() => void stranger.close());
    await expect(once(stranger, "listening")).rejects.toMatchObject({ code: "EADDRINUSE" });
  });

  test("bounds outside the buffer are refused, not read", () => {
    const native = requireNative("this test");
    const row = new Int32Array(16).fill(100, 1, 2);
    expect(native.sendDatagrams(-1, Buffer.alloc(99), row, 1)).toBe(-22);
    expect(native.sendDatagrams(-1, Buffer.alloc(100), row, 2)).toBe(-22);
    expect(native.writePackets(-1, Buffer.alloc(100), new Int32Array(2), 2)).toBe(-22);
  });
});
