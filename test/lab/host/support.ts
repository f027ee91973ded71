import type { Socket } from "node:dgram";
import type { Overview } from "../../../src/admin/api/schemas.js";
import { type Daemon, type Endpoint, type Family, gatewayOf, sleep, type TwoSites, until } from "../support/index.js";

export const UNWRAPPED_VOICE = "udp dport 20000-29999";
export const SHORT = { seconds: 0.2, count: 2 };

export const overviewOf = async (daemon: Daemon) => (await daemon.api<Overview>("/api/v1/overview")).body;

/** Makes the far concentrator drop voice that comes unwrapped, so that whatever arrives has taken the tunnel. */
export async function refuseUnwrapped({ a, b }: TwoSites): Promise<void> {
  const rules = "table inet plain {\n chain c {\n type filter hook forward priority 0; iifname wan drop\n }\n}";
  await Promise.all([a, b].map(({ concentrator }) => concentrator.nft(rules)));
}

/** A datagram to the far gateway, and its echo. */
export class Echo {
  private lastSent = 0;
  private lastHeard = 0;

  private constructor(
    private readonly socket: Socket,
    private readonly to: Endpoint,
    private readonly port: number,
  ) {
    socket.on("message", (text) => (this.lastHeard = Math.max(this.lastHeard, Number(text))));
  }

  static async open({ a, b }: TwoSites, family: Family = 4, port = 21_000): Promise<Echo> {
    const ends = [a, b].map((site) => gatewayOf(site, family));
    const [near, far] = await Promise.all(ends.map(({ host, address }) => host.udp(address, port)));
    far!.on("message", (text, sender) => far!.send(text, sender.port, sender.address));
    for (const socket of [near!, far!]) socket.on("error", () => {});
    return new Echo(near!, ends[1]!, port);
  }

  async returns(): Promise<boolean> {
    const number = ++this.lastSent;
    this.socket.send(String(number), this.port, this.to.address);
    for (let turn = 0; turn < 20 && this.lastHeard < number; turn++) await sleep(5);
    return this.lastHeard >= number;
  }

  async untilItReturns(what: string, timeoutMs?: number): Promise<void> {
    const from = this.lastSent;
    await until(`calls cross ${what}`, async () => (await this.returns()) || this.lastHeard > from, timeoutMs);
  }
}
