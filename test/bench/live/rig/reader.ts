import { once } from "node:events";
import { Agent, get, type IncomingMessage } from "node:http";
import type { Host } from "../../../lab/support/host.js";
import { sleep } from "../../../lab/support/until.js";

const API = { host: "127.0.0.1", port: 4170 };

/**
 * Reads the next list of paths in each turn. One connection, and no parsing, so that the reader takes little of the
 * cores that it shares. Gives the longest wait for a reply, in milliseconds.
 */
export async function keepReading(
  host: Host,
  lists: string[][],
  seconds: number,
  turnsASecond: number,
): Promise<number> {
  const socket = await host.tcp(API.host, API.port);
  const agent = Object.assign(new Agent({ keepAlive: true, maxSockets: 1 }), { createConnection: () => socket });
  let longestMs = 0;
  for (let turns = 0, endsAt = performance.now() + 1000 * seconds; performance.now() < endsAt; turns++) {
    const turn = sleep(1000 / turnsASecond);
    for (const path of lists[turns % lists.length]!) {
      const began = performance.now();
      const request = get({ ...API, path, agent, signal: AbortSignal.timeout(15_000) });
      const [reply] = (await once(request, "response")) as [IncomingMessage];
      if (reply.statusCode !== 200) throw new Error(`${path} answered ${reply.statusCode}`);
      await once(reply.resume(), "end");
      longestMs = Math.max(longestMs, performance.now() - began);
    }
    await turn;
  }
  socket.destroy();
  return longestMs;
}
