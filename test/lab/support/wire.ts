// Faults and counters on a device's way in, before any socket or IP reassembly sees a packet.
import type { Host } from "./host.js";

let nextTable = 0;

export interface WireRule {
  /** The packets that have matched, and their IP bytes. */
  count(): Promise<{ packets: number; bytes: number }>;
  remove(): Promise<void>;
}

async function addRule(host: Host, device: string, match: string, action: string): Promise<WireRule> {
  const table = `netdev wire${nextTable++}`;
  await host.nft(`table ${table} {
    chain arriving {
      type filter hook ingress device "${device}" priority ${action === "" ? -1 : 0}
      meta protocol != { ip, ip6 } accept
      ${match} counter ${action}
    }
  }`);
  return {
    async count() {
      const [, packets, bytes] = /counter packets (\d+) bytes (\d+)/.exec(await host.nft(`list table ${table}`))!;
      return { packets: Number(packets), bytes: Number(bytes) };
    },
    async remove() {
      await host.nft(`delete table ${table}`);
    },
  };
}

/** Counts the IP packets that arrive on a device and fit an nftables match, such as "ip protocol 115". */
export function countArriving(host: Host, device: string, match = ""): Promise<WireRule> {
  return addRule(host, device, match, "");
}

/** Drops them: all, or such as "meta length > 1280". Counters see them first. */
export function dropArriving(host: Host, device: string, match = ""): Promise<WireRule> {
  return addRule(host, device, match, "drop");
}

/** A match for one packet in every `n`. It counts rather than draws, so that runs are alike. */
export function oneIn(n: number): string {
  return `numgen inc mod ${n} == 0`;
}

/** Gives a DSCP to what a host itself sends, which Node.js's sockets cannot. */
export async function markSent(host: Host, dscp: number, match = "meta l4proto udp"): Promise<void> {
  await host.nft(`table inet marks {
    chain sent {
      type route hook output priority mangle
      ${match} ip dscp set ${dscp}
      ${match} ip6 dscp set ${dscp}
    }
  }`);
}
