// Prints the microseconds of CPU that a small frame costs, sent and received on loopback: socket-loop.ts KIND RUNS
import { requireNative } from "../../../../src/host/addon/native.js";
import { DgramSocket } from "../../../../src/host/sockets/dgram-socket.js";
import { NativeSocket } from "../../../../src/host/sockets/native-socket.js";
import { RawPackageSocket } from "../../../../src/host/sockets/raw-package-socket.js";
import { requireRawPackage } from "../../../../src/host/sockets/raw-package.js";
import { Path, type SocketEvents, type SocketName, type WanSocket } from "../../../../src/host/sockets/wan-socket.js";

/** What a hub sends for a spoke with a few calls, and what a busy turn of its loop holds. */
const FRAME = Buffer.alloc(120);
const BURST = 32;
const BURSTS = 2000;
const HOST = "127.0.0.1";
const [UDP, L2TP] = [17, 115];

interface Looped {
  send(): void;
  flush(): void;
  close(): unknown;
}
type Open = (heard: () => void) => Looped | Promise<Looped>;
type OpenOurs = (name: SocketName, events: SocketEvents) => WanSocket | Promise<WanSocket>;

async function ours(protocol: number, open: OpenOurs, heard: () => void): Promise<Looped> {
  const port = protocol === UDP ? 1701 : 0;
  const socket = await open({ family: 4, protocol, port }, { datagram: heard, tooBig() {}, batchEnded() {} });
  const path = new Path({ host: HOST, port }, undefined, (code) => {
    throw new Error(code);
  });
  return {
    send: () => socket.send(FRAME, 0, FRAME.length, path, 46),
    flush: () => socket.flush(),
    close: () => socket.close(),
  };
}

const addon: OpenOurs = (name, events) => new NativeSocket(requireNative("this benchmark"), name, 1, events);
const rawSocket: OpenOurs = (name, events) =>
  new RawPackageSocket(requireRawPackage("this benchmark"), name, 1, events);
const KINDS = {
  "Protocol 115, the addon": (heard) => ours(L2TP, addon, heard),
  "Protocol 115, `raw-socket`": (heard) => ours(L2TP, rawSocket, heard),
  "UDP, the addon": (heard) => ours(UDP, addon, heard),
  "UDP, `node:dgram`": (heard) => ours(UDP, DgramSocket.open, heard),
} satisfies Record<string, Open>;
export type SocketKind = keyof typeof KINDS;

/** Held here, since raw-socket closes a socket that is collected. */
let socket: Looped;

async function microsecondsPerFrame(open: Open): Promise<number> {
  let frames = 0;
  let finish: () => void;
  const burst = (): void => {
    for (let frame = 0; frame < BURST; frame++) socket.send();
    socket.flush();
  };
  socket = await open(() => {
    if (++frames === BURST * BURSTS) setImmediate(finish);
    else if (frames % BURST === 0) burst();
  });
  const before = process.cpuUsage();
  await new Promise<void>((resolve) => {
    finish = resolve;
    burst();
  });
  const { user, system } = process.cpuUsage(before);
  await socket.close();
  return (user + system) / frames;
}

const open = KINDS[process.argv[2] as SocketKind];
const runs: number[] = [];
// The first run only warms the compiler.
while (runs.length <= Number(process.argv[3])) runs.push(await microsecondsPerFrame(open));
console.log(JSON.stringify(runs.slice(1)));
