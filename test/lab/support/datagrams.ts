// Traffic other than calls.
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { isIPv6 } from "node:net";
import { join } from "node:path";
import type { Endpoint } from "./calls.js";
import type { Host } from "./host.js";
import { until } from "./until.js";

/** Bytes that look random and follow from the seed. The first is zero, so that they never look like RTP. */
export function noise(length: number, seed: string | number = 0): Buffer {
  return createHash("shake128", { outputLength: length }).update(String(seed)).digest().fill(0, 0, 1);
}

/** A list that fills with the datagrams that arrive on a port. */
export async function inbox({ host, address }: Endpoint, port: number): Promise<Buffer[]> {
  const datagrams: Buffer[] = [];
  (await host.udp(address, port)).on("message", (datagram) => datagrams.push(datagram));
  return datagrams;
}

/** Sends a whole IP packet as it is. */
export async function sendRaw(host: Host, destination: string, packet: Uint8Array): Promise<void> {
  const file = join(host.folder, "packet");
  writeFileSync(file, packet);
  // A raw socket of protocol 255 takes the header from its data.
  const socket = isIPv6(destination) ? `IP6-SENDTO:[${destination}]:255` : `IP4-SENDTO:${destination}:255`;
  await host.run(["socat", "-u", `OPEN:${file}`, socket]);
}

/** Sends bytes by TCP to an echo server on another host, and gives what came back. */
export async function echoByTcp(client: Endpoint, server: Endpoint, bytes: Buffer): Promise<Buffer> {
  const echo = server.host.start(["socat", `TCP${isIPv6(server.address) ? 6 : 4}-LISTEN:7,reuseaddr`, "EXEC:cat"]);
  const socket = await until("the echo server accepts", () => client.host.tcp(server.address, 7));
  const chunks: Buffer[] = [];
  socket.on("data", (chunk) => chunks.push(chunk)).resume();
  socket.write(bytes);
  await until("all is echoed", () => socket.bytesRead >= bytes.length);
  socket.destroy();
  await echo.stop();
  return Buffer.concat(chunks);
}
