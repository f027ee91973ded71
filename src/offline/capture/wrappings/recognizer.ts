import { PROTOCOL_L2TP, PROTOCOL_UDP, UDP_HEADER_BYTES } from "../../../core/packet/ip.js";
import { fillsSpace, isLikelyIp, isProvenIp } from "../link/ip-evidence.js";
import { gre } from "./gre.js";
import { isMirror, NO_MATCH, type Opener } from "./names.js";
import * as tunnels from "./tunnels.js";
import * as mirrors from "./udp-mirrors.js";

interface Candidate {
  open: Opener;
  /** Its header is evidence enough. Otherwise it counts only with a likely IP packet inside. */
  distinct: boolean;
}

const distinct = (open: Opener): Candidate => ({ open, distinct: true });
const vague = (open: Opener): Candidate => ({ open, distinct: false });

const BY_PROTOCOL: ReadonlyMap<number, Candidate> = new Map([
  [4, vague(tunnels.ipInIp)],
  [41, vague(tunnels.ipInIp)],
  [47, distinct(gre)],
  [97, distinct(tunnels.etherIp)],
  [PROTOCOL_L2TP, vague(tunnels.l2tpEthernet)],
  [137, vague(tunnels.mplsInIp)],
]);

const BY_DESTINATION_PORT: ReadonlyMap<number, Candidate> = new Map([
  [1701, vague(tunnels.l2tpInUdp)],
  [2152, vague(tunnels.gtpU)],
  [4341, vague(tunnels.lisp)],
  [4754, vague(tunnels.greInUdp)],
  [4789, distinct(tunnels.vxlan)],
  [4790, distinct(tunnels.vxlanGpe)],
  [5247, vague(tunnels.capwap)],
  [6081, distinct(tunnels.geneve)],
  [6635, vague(tunnels.mplsInUdp)],
  [8472, distinct(tunnels.vxlan)], // Linux's default
  [30030, vague(mirrors.juniper)],
  [37008, distinct(mirrors.tzsp)],
]);

/** For ports that operators choose, and for replies. Those with the least to check come last. */
const ON_ANY_PORT: readonly Candidate[] = [
  vague(mirrors.tzsp),
  vague(tunnels.vxlan),
  vague(tunnels.vxlanGpe),
  vague(tunnels.geneve),
  vague(tunnels.gtpU),
  vague(tunnels.l2tpInUdp),
  vague(tunnels.capwap),
  distinct(mirrors.arubaPcap),
  vague(mirrors.arubaRadio),
  vague(mirrors.hpErm),
];

const MAX_KNOWN_MIRRORS = 1024;
const RTP_VERSION = 2;

export function mayWrap(protocol: number): boolean {
  return protocol === PROTOCOL_UDP || BY_PROTOCOL.has(protocol);
}

/** Tells which wrapping, if any, the payload of an IP packet is. */
export class Recognizer {
  /** By destination port. A stream that has proved to be a mirror's is believed when it carries ARP and the like. */
  private readonly knownMirrors = new Map<number, { hosts: string; open: Opener }>();

  /** `hosts` names the addresses of the packet in hand. */
  constructor(private readonly hosts: () => string) {}

  /** As an Opener, but it leaves `layers` as they were after NO_MATCH. */
  open(protocol: number, view: DataView, at: number, end: number, layers: string[]): number {
    if (protocol === PROTOCOL_UDP) return this.openUdp(view, at, end, layers);
    const candidate = BY_PROTOCOL.get(protocol);
    return candidate ? tryOut(candidate, view, at, end, layers) : NO_MATCH;
  }

  private openUdp(view: DataView, udpAt: number, end: number, layers: string[]): number {
    const at = udpAt + UDP_HEADER_BYTES;
    if (at >= end || udpAt + view.getUint16(udpAt + 4) < end) return NO_MATCH;
    const port = view.getUint16(udpAt + 2);
    const assigned = BY_DESTINATION_PORT.get(port);
    const known = this.knownMirrors.get(port);
    const mirror = known && known.hosts === this.hosts() ? known.open : undefined;
    if (view.getUint8(at) >> 6 === RTP_VERSION) {
      const open = assigned?.open ?? mirror;
      return open ? tryDespiteRtp(open, view, at, end, layers) : NO_MATCH;
    }

    const first = layers.length;
    let candidate = assigned ?? (mirror && vague(mirror));
    let found = candidate ? tryOut(candidate, view, at, end, layers) : NO_MATCH;
    for (let index = 0; found === NO_MATCH && index < ON_ANY_PORT.length; index++) {
      candidate = ON_ANY_PORT[index]!;
      found = tryOut(candidate, view, at, end, layers);
    }
    if (found === NO_MATCH) return mirror ? tryOut(distinct(mirror), view, at, end, layers) : NO_MATCH;
    if (found >= 0 && !mirror && isMirror(layers[first]!)) this.remember(port, candidate!.open);
    return found;
  }

  private remember(port: number, open: Opener): void {
    if (this.knownMirrors.size === MAX_KNOWN_MIRRORS) this.knownMirrors.clear();
    this.knownMirrors.set(port, { hosts: this.hosts(), open });
  }
}

function tryOut({ open, distinct }: Candidate, view: DataView, at: number, end: number, layers: string[]): number {
  const known = layers.length;
  const found = open(view, at, end, layers);
  if (found !== NO_MATCH && (distinct || isLikelyIp(view, found, end))) return found;
  if (layers.length > known) layers.length = known;
  return NO_MATCH;
}

/** Calls use any port. So what begins like RTP is a wrapping only if a proven IP packet fills the rest of it. */
function tryDespiteRtp(open: Opener, view: DataView, at: number, end: number, layers: string[]): number {
  const known = layers.length;
  const found = open(view, at, end, layers);
  if (isProvenIp(view, found, end) && fillsSpace(view, found, end)) return found;
  layers.length = known;
  return NO_MATCH;
}
