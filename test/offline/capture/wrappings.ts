// Wrappings built byte by byte from their specifications, with none of the code under test.
import { hex } from "../../support/hex.js";

export type Wrap = (inner: Buffer) => Buffer;

const join = (...parts: (string | Buffer)[]) =>
  Buffer.concat(parts.map((part) => (typeof part === "string" ? hex(part) : part)));
const u16 = (value: number) => value.toString(16).padStart(4, "0");
const u8 = (value: number) => u16(value).slice(2);
const isIpv6 = (packet: Buffer) => packet[0]! >> 4 === 6;
const typeOf = (packet: Buffer) => (isIpv6(packet) ? "86dd" : "0800");
const pidOf = (packet: Buffer) => (isIpv6(packet) ? "0057" : "0021");
export const MACS = "020000000001 020000000002";

export const ethernet = (packet: Buffer, tags = "") => join(MACS, tags, typeOf(packet), packet);
export const ARP = join(MACS, "0806 0001 0800 0604 0001", Buffer.alloc(38));
const wifi = (packet: Buffer) =>
  join("8801 0000", MACS, "020000000003 0000 0000 aaaa03 000000", typeOf(packet), packet);

export function ipv4(protocol: number, payload: Buffer, id = 1, place = 0) {
  const header = hex(
    `4500 ${u16(20 + payload.length)} ${u16(id)} ${u16(place)} 40${u8(protocol)} 0000 c0000201 c0000202`,
  );
  let sum = 0;
  for (let at = 0; at < 20; at += 2) sum += header.readUInt16BE(at);
  header.writeUInt16BE(0xffff - (sum % 0xffff), 10);
  return join(header, payload);
}

export function ipv6(protocol: number, payload: Buffer) {
  const host = `20010db8${"00".repeat(11)}`;
  return join(`6000 0000 ${u16(payload.length)} ${u8(protocol)}40 ${host}01 ${host}02`, payload);
}

export const udp = (port: number, ...parts: (string | Buffer)[]) => {
  const payload = join(...parts);
  return join(`c001 ${u16(port)} ${u16(8 + payload.length)} 0000`, payload);
};

/** Splits what an outer packet carries into fragments of so many bytes. */
export function fragments(version: 4 | 6, protocol: number, payload: Buffer, id: number, bytes = 48) {
  return Array.from({ length: Math.ceil(payload.length / bytes) }, (_, index) => {
    const offset = index * bytes;
    const data = payload.subarray(offset, offset + bytes);
    const more = offset + bytes < payload.length ? 1 : 0;
    if (version === 4) return ipv4(protocol, data, id, (more << 13) | (offset / 8));
    return ipv6(44, join(`${u8(protocol)}00 ${u16(offset | more)} 0000${u16(id)}`, data));
  });
}

export interface Vector {
  title: string;
  name: string;
  protocol: number;
  /** What the outer IP packet carries. */
  payload: Wrap;
  /** The protocol that tshark must name on its way to the inner packet. Null where tshark 4.0 stops short of it. */
  dissector: string | null;
}

const vector = (title: string, protocol: number, dissector: string | null, payload: Wrap): Vector => ({
  title,
  name: title.split(",")[0]!,
  protocol,
  dissector,
  payload,
});
const ERSPAN_III = "1000 22eb 00000001  2064 0001 00bc614e 0000";
const pcapRecord = (frame: Buffer) => `60000000 00000001 0000${u16(frame.length)} 0000${u16(frame.length)}`;
const gtp = (flags: string, options: string, packet: Buffer) =>
  join(`${flags}ff ${u16(hex(options).length + packet.length)} 00000007 ${options}`, packet);

export const erspanII = (frame: Buffer, bits = "0001") => join(`1000 88be 00000001 1064 ${bits} 00000005`, frame);

/** What tshark must be told, since these have no number of their own. */
export const DECODE_AS = [
  "udp.port==7932,hp_erm",
  "udp.port==9000,tzsp",
  "udp.port==8472,vxlan",
  "mpls.label==32,pwethcw",
];

export const MIRRORS = [
  vector("ERSPAN type I", 47, "erspan", (p) => join("0000 88be", ethernet(p))),
  vector("ERSPAN type II", 47, "erspan", (p) => erspanII(ethernet(p))),
  vector("ERSPAN type II, with a VLAN and an FCS", 47, "vlan", (p) =>
    erspanII(join(ethernet(p, "8100 0064"), "deadbeef")),
  ),
  vector("ERSPAN type III", 47, "erspan", (p) => join(ERSPAN_III, "8006", ethernet(p))),
  vector("ERSPAN type III, with a subheader", 47, "erspan", (p) =>
    join(ERSPAN_III, "8007 0c000001 00000002", ethernet(p)),
  ),
  vector("ERSPAN type III, with an IP frame", 47, null, (p) => join(ERSPAN_III, "0806", p)),
  vector("TZSP", 17, "tzsp", (p) => udp(37008, "0100 0001 01", ethernet(p))),
  vector("TZSP, with tags", 17, "tzsp", (p) => udp(37008, "0100 0001 00 2804 00000101 2902 004a 00 01", ethernet(p))),
  vector("TZSP, on another port", 17, "tzsp", (p) => udp(9000, "0100 0001 01", ethernet(p))),
  vector("TZSP, with 802.11", 17, "wlan", (p) => udp(37008, "0100 0012 01", wifi(p), "deadbeef")),
  vector("Juniper mirror", 17, "jmirror", (p) => udp(30030, "40000001 00000002", p)),
  vector("Juniper mirror, with PPP", 17, "jmirror", (p) => udp(30030, "40000001 00000002 ff03", pidOf(p), p)),
  vector("HP ERM", 17, "hp_erm", (p) => udp(7932, "00000000 00000001 00006400", ethernet(p))),
  vector("Aruba ERM", 17, null, (p) => udp(5555, pcapRecord(wifi(p)), wifi(p))),
  vector("Aruba ERM, with a radio header", 17, null, (p) => udp(5555, pcapRecord(wifi(p)), "006c 0632", wifi(p))),
  vector("Aruba ERM, with Peek", 17, null, (p) => udp(5555, "c4a0", Buffer.alloc(18), wifi(p))),
  vector("Aruba ERM, with radiotap", 17, null, (p) => udp(5555, "0000 0800 00000000", wifi(p))),
  vector("Arista mirror", 47, null, (p) => join("0000 d28b 0001 0010 60000000 00000001 6558", ethernet(p))),
  vector("Arista mirror, GRE TAP", 47, null, (p) => join("0000 d28b 0003 0120 0001 0002 00000003", ethernet(p))),
];

export const TUNNELS = [
  vector("GRE", 47, "gre", (p) => join("0000", typeOf(p), p)),
  vector("GRE, with every option", 47, "gre", (p) => join("b000", typeOf(p), "00000000 00000007 00000001", p)),
  vector("GRE, with routing", 47, "gre", (p) => join("4000", typeOf(p), "00000000 0800 0004 c0000209 00000000", p)),
  vector("GRE, with Ethernet", 47, "gre", (p) => join("0000 6558", ethernet(p))),
  vector("NVGRE", 47, "gre", (p) => join("2000 6558 00000700", ethernet(p))),
  vector("PPTP", 47, "ppp", (p) => join(`3081 880b ${u16(p.length + 2)} 0001 00000001 00000001`, pidOf(p), p)),
  vector("GRE in UDP", 17, "gre", (p) => udp(4754, "0000", typeOf(p), p)),
  vector("MPLS in GRE", 47, "mpls", (p) => join("0000 8847 00010140", p)),
  vector("MPLS in UDP", 17, "mpls", (p) => udp(6635, "00010140", p)),
  vector("MPLS in UDP, with a label that begins like RTP", 17, "mpls", (p) => udp(6635, "80120140", p)),
  vector("MPLS in IP", 137, "mpls", (p) => join("00010140", p)),
  vector("IP-in-IP", 4, "ip", (p) => p),
  vector("EtherIP", 97, "etherip", (p) => join("3000", ethernet(p))),
  vector("VXLAN", 17, "vxlan", (p) => udp(4789, "08000000 00000700", ethernet(p))),
  vector("VXLAN, on Linux's port", 17, "vxlan", (p) => udp(8472, "08000000 00000700", ethernet(p))),
  vector("VXLAN, with a group policy", 17, "vxlan", (p) => udp(4789, "88000012 00000700", ethernet(p))),
  vector("VXLAN-GPE", 17, "udp", (p) => udp(4790, `0c0000${isIpv6(p) ? "02" : "01"} 00000700`, p)),
  vector("VXLAN-GPE, with NSH", 17, "nsh", (p) => udp(4790, "0c000004 00000700 0fc20203 000001ff", ethernet(p))),
  vector("Geneve", 17, "geneve", (p) => udp(6081, "0000 6558 00000700", ethernet(p))),
  vector("Geneve, with an option", 17, "geneve", (p) => udp(6081, "0200", typeOf(p), "00000700 ffff0101 00000000", p)),
  vector("GTP-U", 17, "gtp", (p) => udp(2152, gtp("30", "", p))),
  vector("GTP-U, with a sequence number", 17, "gtp", (p) => udp(2152, gtp("32", "0001 00 00", p))),
  vector("GTP-U, with extensions", 17, "gtp", (p) => udp(2152, gtp("34", "0000 00 85 01 1009 40 01 0868 00", p))),
  vector("LISP", 17, "lisp-data", (p) => udp(4341, "80000001 00000000", p)),
  vector("CAPWAP", 17, "capwap.data", (p) => udp(5247, "00100200 00000000", ethernet(p))),
  vector("L2TPv2", 17, "l2tp", (p) => udp(1701, "0002 0001 0001 ff03", pidOf(p), p)),
  vector("L2TPv3 Ethernet", 115, null, (p) => join("00000007 01020304", ethernet(p))),
];

const tagged = (tags: string) => (packet: Buffer) => ethernet(packet, tags);
const labelled = (between: string) => (p: Buffer) => join(MACS, "8847 00010040 00020140", between, typeOf(p), p);

/** The tag's name, the protocol that tshark must name, and the frame. */
export const TAGS: [name: string, dissector: string | null, frame: Wrap][] = [
  ["VLAN", "ieee8021ad", tagged("9100 0001 88a8 0002 8100 0003")],
  ["VN-Tag", "vntag", tagged("8926 80010002")],
  ["E-Tag", "etag", tagged("893f 0001 0002 0000 8100 0003")],
  ["R-Tag", "ieee8021cb", tagged("f1c1 0000 0001")],
  ["Cisco MetaData", "cmd", tagged("8909 0101 0001 0010")],
  ["PBB", "ieee8021ah", tagged(`8100 0001 88e7 00000007 ${MACS}`)],
  ["TRILL", "trill", tagged(`22f3 003f 0001 0002 ${MACS} 8100 0001`)],
  ["FabricPath", null, tagged(`8903 0060 ${MACS}`)],
  ["Arista timestamp", "avsp", tagged("d28b 0001 0010 60000000 00000001")],
  ["Arista timestamp", "avsp", tagged("d28b 0001 0120 6000 00000001")],
  ["MACsec", null, (p) => join(ethernet(p, "88e5 2000 00000001 0200000000020001"), Buffer.alloc(16))],
  ["LLC/SNAP", "llc", (p) => ethernet(p, `${u16(8 + p.length)} aaaa03 000000`)],
  [
    "ISL",
    null,
    (p) => join(`01000c0000 00 020000000002 ${u16(p.length + 30)} aaaa03 00000c 0002 0000 0000`, ethernet(p)),
  ],
  ["PPPoE", "pppoes", (p) => join(MACS, `8100 0007 8864 1100 0001 ${u16(p.length + 2)}`, pidOf(p), p)],
  ["MPLS", "mpls", (p) => join(MACS, "8848 00010140", p)],
  ["MPLS pseudowire", "mpls", labelled(`00000001 ${MACS}`)],
  ["MPLS pseudowire", null, labelled("00000c000001 00000c000002")],
  ["MPLS pseudowire", null, labelled("45000c000001 00000c000002")],
  ["MPLS pseudowire", null, labelled("60000c000001 00000c000002")],
];

export function wrapper(title: string, outer: typeof ipv6 = ipv4): Wrap {
  const { protocol, payload } = [...MIRRORS, ...TUNNELS].find((known) => known.title === title)!;
  return (packet) => outer(protocol, payload(packet));
}
