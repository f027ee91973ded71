import type { Lanes } from "./lanes/lanes.js";

/** A set of IP versions, as bits. */
export const Families = { none: 0, 4: 1, 6: 2 } as const;

export function familiesIn(routes: readonly string[] = []): number {
  return routes.reduce<number>((set, route) => set | Families[route.includes(":") ? 6 : 4], Families.none);
}

export function familiesCarriedBy(lanes: Lanes | null): number {
  const primary = lanes === null ? null : lanes.primary;
  if (primary === null) return Families.none;
  return (primary.carries(true) ? Families[4] : 0) | (primary.carries(false) ? Families[6] : 0);
}

export function explainMissing(families: number): string {
  const [protocol, version] = families & Families[4] ? ["IPCP", "IPv4"] : ["IPV6CP", "IPv6"];
  return `the peer has not opened ${protocol}, so the ${version} routes cannot cross`;
}
