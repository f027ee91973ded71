// The limits here are times, so other tests' labs would add to them.
import { describe, expect } from "vitest";
import { lacks } from "../support/requirements.js";
import {
  Daemon,
  type Endpoint,
  labTest,
  sleep,
  startTrunk,
  gatewayOf,
  tunnelTo,
  twoSites,
  until,
} from "./support/index.js";

const CALLS = 20;
const [TALK_MS, STALL_AT_MS, STALL_MS] = [6000, 2000, 2000];
const FIRST_PORT = 20_000;

/** Calls whose packets say when they were sent, and a few other datagrams in the middle of the stall. */
async function talkThroughStall(from: Endpoint, to: Endpoint, via: string, stalled: Daemon) {
  const lateness: number[] = [];
  let [sent, others] = [0, 0];
  const open = async (port: number) => {
    (await to.host.udp(to.address, port)).on("message", (datagram) => {
      if (datagram[0] === 0x80) lateness.push(performance.now() - datagram.readDoubleBE(12));
      else others++;
    });
    return from.host.udp(from.address);
  };
  const sockets = await Promise.all(Array.from({ length: CALLS + 1 }, (_, call) => open(FIRST_PORT + call)));
  const start = performance.now();
  // The calls take turns, so that a frame is open when the stall begins.
  for (let ms = 0; ms < TALK_MS; ms++) {
    if (start + ms > performance.now()) await sleep(start + ms - performance.now());
    if (ms === STALL_AT_MS + 5) stalled.program.signal("SIGSTOP");
    if (ms === STALL_AT_MS + 5 + STALL_MS) stalled.program.signal("SIGCONT");
    if (ms > STALL_AT_MS + 100 && ms < STALL_AT_MS + 600 && ms % 100 === 50)
      sockets[CALLS]!.send("INVITE", FIRST_PORT + CALLS, via);
    const [call, index] = [ms % 20, Math.floor(ms / 20)];
    const packet = Buffer.alloc(32);
    packet.writeUInt32BE(0x8012_0000 + index, 0);
    packet.writeUInt32BE(160 * index, 4);
    packet.writeUInt32BE(1000 + call, 8);
    packet.writeDoubleBE(performance.now(), 12);
    sockets[call]!.send(packet, FIRST_PORT + call, via);
    sent++;
  }
  await until(
    "each packet has arrived or been counted",
    async () => lateness.length + (await stalled.dropped("stale_voice")) === sent,
    3000,
  );
  return { latestMs: Math.round(Math.max(...lateness)), lostPercent: 100 - (100 * lateness.length) / sent, others };
}

describe.skipIf(lacks("root", "ip"))("a stall of 2 s in 6 s of calls", () => {
  labTest.for(["sender", "receiver", "relay"])("of the %s", { retry: 2 }, async (which, { lab, annotate }) => {
    const { a, b } = await twoSites(lab);
    const relay = (settings: object) => ({
      routes: undefined,
      relay: { ports: `${FIRST_PORT}-${FIRST_PORT + CALLS}`, ...settings },
    });
    const ends = await (which !== "relay"
      ? startTrunk({ a, b })
      : Promise.all([
          Daemon.start(a.concentrator, { tunnels: [tunnelTo(b, relay({ address: a.lanAddress[4] }))] }),
          Daemon.start(b.concentrator, { tunnels: [tunnelTo(a, relay({ gateway: b.gatewayAddress[4] }))] }),
        ]));
    await Promise.all(ends.map((end) => end.untilUp()));
    const via = which === "relay" ? a.lanAddress[4] : b.gatewayAddress[4];

    const result = await talkThroughStall(gatewayOf(a), gatewayOf(b), via, ends[which === "receiver" ? 1 : 0]!);

    await annotate(JSON.stringify(result));
    expect(result.others).toBe(5);
    expect(result.latestMs).toBeLessThan(500);
    // All of the backlog would be a third.
    expect(result.lostPercent).toBeLessThan(32);
  });
});
