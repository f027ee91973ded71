// CPU for each small frame, sent and received on loopback, through raw-socket, dgram and the addon.
//   npm install --no-save raw-socket && sudo unshare --net node test/bench/live-sockets.js
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { networkInterfaces } from "node:os";
import { requireNative } from "../../dist/host/addon/native.js";
import { DgramSocket } from "../../dist/host/sockets/dgram-socket.js";
import { NativeSocket } from "../../dist/host/sockets/native-socket.js";
import { Path } from "../../dist/host/sockets/wan-socket.js";

/** What a hub sends for a spoke with a few calls, and what a busy turn of its loop holds. */
const FRAME = Buffer.alloc(120);
const BURST = 32;
const BURSTS = 2000;
const RUNS = 5;
const HOST = "127.0.0.1";

if (Object.keys(networkInterfaces()).length > 0) throw new Error("run this in a new network namespace");
execFileSync("ip", ["link", "set", "lo", "up"]);

async function ours(protocol, open, heard) {
  const port = protocol === 17 ? 1701 : 0;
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

function rawSocket(heard) {
  const socket = createRequire(import.meta.url)("raw-socket").createSocket({ protocol: 115 });
  socket.on("message", heard);
  // Its synchronous send is the faster of its two.
  return {
    send: () => socket.wrap.send(FRAME, 0, FRAME.length, HOST, () => {}),
    flush() {},
    close: () => socket.close(),
  };
}

const addon = (name, events) => new NativeSocket(requireNative("this benchmark"), name, 1, events);
const KINDS = {
  "protocol 115, raw-socket": rawSocket,
  "protocol 115, addon": (heard) => ours(115, addon, heard),
  "UDP, dgram": (heard) => ours(17, DgramSocket.open, heard),
  "UDP, addon": (heard) => ours(17, addon, heard),
};

/** Held here, since raw-socket closes a socket that is collected. */
let socket;

async function microsecondsPerFrame(open) {
  let [frames, finish] = [0, undefined];
  const burst = () => {
    for (let frame = 0; frame < BURST; frame++) socket.send();
    socket.flush();
  };
  socket = await open(() => {
    if (++frames === BURST * BURSTS) setImmediate(finish);
    else if (frames % BURST === 0) burst();
  });
  const before = process.cpuUsage();
  await new Promise((resolve) => {
    finish = resolve;
    burst();
  });
  const { user, system } = process.cpuUsage(before);
  await socket.close();
  return (user + system) / frames;
}

for (const [name, open] of Object.entries(KINDS)) {
  const runs = [];
  while (runs.length < RUNS) runs.push(await microsecondsPerFrame(open));
  console.log(`${name}: ${runs.sort((a, b) => a - b)[RUNS >> 1].toFixed(2)} µs`);
}
