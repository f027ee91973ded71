import { parsePrefix } from "../../core/packet/prefix.js";
import type { Finding } from "../config-error.js";

interface Claimant {
  name: string;
  routes?: readonly string[] | undefined;
}

interface Claim {
  /** The IP version and then the prefix's bits, so that a route starts with every route that covers it. */
  bits: string;
  route: string;
  tunnel: string;
}

/**
 * Which tunnel holds which addresses. Routes of different tunnels may not overlap, since a slip would take running
 * calls from one to the other. A default route is the exception: it claims only what is left.
 */
export class RouteClaims {
  /** Sorted, and no claim covers another. */
  private readonly claims: Claim[] = [];

  /** Takes tunnels that have no conflict among them. */
  static of(tunnels: readonly Claimant[]): RouteClaims {
    const claims = new RouteClaims();
    for (const tunnel of tunnels) claims.add(tunnel);
    return claims;
  }

  /** The first of the tunnel's routes that another tunnel claims too. */
  conflictOf(tunnel: Claimant): Finding | undefined {
    for (const [index, route] of (tunnel.routes ?? []).entries()) {
      const other = this.overlapping(bitsOf(route)).find((claim) => claim.tunnel !== tunnel.name);
      if (!other) continue;
      const how = other.route === route ? "is also a route" : `overlaps ${other.route}, a route`;
      return { path: ["routes", index], message: `${route} ${how} of tunnel ${other.tunnel}` };
    }
    return undefined;
  }

  /** Takes a tunnel that is not here yet, and that has no conflict. */
  add(tunnel: Claimant): void {
    for (const route of tunnel.routes ?? []) {
      const bits = bitsOf(route);
      const covered = this.overlapping(bits);
      if (covered[0] && bits.startsWith(covered[0].bits)) continue;
      this.claims.splice(this.indexOf(bits), covered.length, { bits, route, tunnel: tunnel.name });
    }
  }

  delete(tunnel: Claimant): void {
    for (const route of tunnel.routes ?? []) {
      const index = this.indexOf(bitsOf(route));
      if (this.claims[index]?.tunnel === tunnel.name) this.claims.splice(index, 1);
    }
  }

  private overlapping(bits: string): Claim[] {
    const start = this.indexOf(bits);
    const before = this.claims[start - 1];
    // "2" sorts after both binary digits, so it marks the end of what `bits` covers.
    return before && bits.startsWith(before.bits) ? [before] : this.claims.slice(start, this.indexOf(`${bits}2`));
  }

  /** The index of the first claim that does not sort before `bits`. */
  private indexOf(bits: string): number {
    let [low, high] = [0, this.claims.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.claims[middle]!.bits < bits) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function bitsOf(route: string): string {
  const { bytes, length } = parsePrefix(route)!;
  const digits = Array.from(bytes, (byte) => byte.toString(2).padStart(8, "0")).join("");
  return (bytes.length === 4 ? "4" : "6") + (digits.slice(0, length) || "default");
}
