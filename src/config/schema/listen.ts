import { formatAddress, parseAddress } from "../../core/packet/address.js";

export interface ListenAddress {
  host: string;
  port: number;
}

/** Reads "127.0.0.1:4170", "[::1]:4170" or "localhost:4170". */
export function parseListen(text: string): ListenAddress | null {
  const match = /^(?:\[([^\]]+)\]|([^:]+)):(\d{1,5})$/.exec(text);
  if (!match) return null;
  const host = match[1] ?? match[2]!;
  const address = parseAddress(host.toLowerCase() === "localhost" ? "127.0.0.1" : host);
  const port = Number(match[3]);
  return address && port <= 0xffff ? { host: formatAddress(address), port } : null;
}

export function formatListen({ host, port }: ListenAddress): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

export function isLoopback(host: string): boolean {
  const address = parseAddress(host);
  return address !== null && (address.length === 4 ? address[0] === 127 : formatAddress(address) === "::1");
}
