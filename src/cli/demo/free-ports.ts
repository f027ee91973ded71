import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { CliError } from "../common/cli-error.js";

export const LOOPBACK = "127.0.0.1";

/** Below the ports that Linux hands out by itself, so that nothing takes one between our look and its use. */
const [LOWEST, HIGHEST] = [10_000, 32_000];
const ATTEMPTS = 50;

async function isUdpFree(port: number): Promise<boolean> {
  const socket = createSocket("udp4").bind(port, LOOPBACK);
  try {
    await once(socket, "listening");
    return true;
  } catch {
    return false;
  } finally {
    await new Promise<void>((resolve) => socket.close(resolve));
  }
}

/** The first of `count` free UDP ports in a row on loopback. It is even, as RTP's are (RFC 3550 §11). */
export async function freePorts(count: number): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const first = randomInt(LOWEST, HIGHEST - count) & ~1;
    const free = await Promise.all(Array.from({ length: count }, (_, index) => isUdpFree(first + index)));
    if (free.every(Boolean)) return first;
  }
  throw new CliError(`found no ${count} free UDP ports in a row on ${LOOPBACK}. Is the loopback interface up?`, 1);
}

export async function isTcpFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, LOOPBACK);
  try {
    await once(server, "listening");
    await once(server.close(), "close");
    return true;
  } catch {
    return false;
  }
}
