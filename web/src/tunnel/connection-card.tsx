import { Server } from "lucide-preact";
import type { VNode } from "preact";
import type { ShownConfig, TunnelView } from "../../../src/admin/api/schemas.js";
import { isUnauthenticated } from "../../../src/core/trunk/settings.js";
import { Card, type Fact, Facts } from "../components/panels.js";
import { counted, endpoint, milliseconds, SCHEME_LABELS, UNKNOWN, whole } from "../format.js";
import { healthOf } from "../traffic/health.js";

type Config<Kind> = Extract<ShownConfig, { kind: Kind }>;

const SCHEME_NOTES = {
  dense: "tcrtp's own scheme",
  ecrtp: "RFC 3545",
  crtp: "RFC 2508",
  none: "headers cross as they are",
  tmux: "RFC 1692",
};

export function ConnectionCard({ tunnel, siteName }: { tunnel: TunnelView; siteName: string }): VNode {
  const { config, remote, negotiated, pathMtu, source } = tunnel;
  const tmux = config.kind === "tmux";
  const facts: (Fact | false)[] = [
    ...(tmux ? tmuxFacts(config) : trunkFacts(tunnel, config)),
    config.routes !== undefined && ["Routes", config.routes.join(", ")],
    config.match?.udpPorts !== undefined && ["Only UDP ports", config.match.udpPorts.join(", ")],
    config.match?.dscp !== undefined && ["Only DSCP", config.match.dscp.join(", ")],
    ["Path MTU", pathMtu === null ? UNKNOWN : `${whole(pathMtu)} bytes`],
    ["Defined in", source === "file" ? "The configuration file (edit it there)" : "The API's store"],
  ];
  const farAddress = remote
    ? endpoint(remote.address, remote.port)
    : tmux
      ? "That speak TMux"
      : (config.peer ?? "Any address");
  return (
    <Card title="Connection">
      <div class={`path ${healthOf(tunnel).tone}`}>
        <End name={siteName} note="This end" />
        <div class="path-line">{negotiated && <span>{SCHEME_LABELS[negotiated.scheme]}</span>}</div>
        <End name={remote?.hostName ?? (tmux ? "Far hosts" : "Far end")} note={farAddress} />
      </div>
      <Facts facts={facts.filter((fact) => fact !== false)} />
    </Card>
  );
}

function End({ name, note }: { name: string; note: string }): VNode {
  return (
    <div class="path-end">
      <Server />
      {/* The peer chooses its name, which must not turn the text around it. */}
      <bdi>{name}</bdi>
      <span class="aside">{note}</span>
    </div>
  );
}

function tmuxFacts({ tmux }: Config<"tmux">): Fact[] {
  return [
    ["Transport", "IP protocol 18 (RFC 1692), unauthenticated"],
    ["Largest segment", `${whole(tmux.maxSegmentBytes)} bytes`],
    ["Ports", tmux.ports?.join(", ") ?? "All"],
  ];
}

function trunkFacts(tunnel: TunnelView, config: Config<"tcrtp">): (Fact | false)[] {
  const { negotiated, remote, rttMs, downCount, hasSecondSecret } = tunnel;
  const { relay, maxKbps } = config;
  return [
    ["Encryption", encryptionOf(tunnel, config)],
    isUnauthenticated(config) && ["Authentication", "None: the peer is known only by its address"],
    config.l2tp.remoteEndId !== undefined && ["VC ID", String(config.l2tp.remoteEndId)],
    ...(negotiated ? negotiatedFacts(negotiated) : []),
    ["Transport", config.transport === "udp" ? "L2TPv3 over UDP" : "L2TPv3 over IP, protocol 115"],
    config.compression.ipId === "regenerate" && ["IPv4 ID", "Made up by the far end"],
    typeof remote?.vendorName === "string" && ["Peer's software", remote.vendorName],
    ["Round trip", milliseconds(rttMs)],
    downCount > 0 && ["Went down", counted(downCount, "time")],
    hasSecondSecret && ["Secrets", "Two, for a change-over"],
    maxKbps !== undefined && ["Cap", `${whole(maxKbps)} kbit/s`],
    relay
      ? ["Relay", `Ports ${relay.ports} ${relay.gateway ? `to ${relay.gateway}` : `on ${relay.address}`}`]
      : ["While down", config.onDown === "bypass" ? "Traffic takes the plain route" : "Traffic is dropped"],
  ];
}

function encryptionOf({ negotiated, keyChanges }: TunnelView, { encryption }: Config<"tcrtp">): string {
  if (!negotiated) return { required: "Required", optional: "If the far end requires it", off: "Off" }[encryption];
  return negotiated.encrypted ? `On, with ${counted(keyChanges, "change")} of key` : "None: calls cross in clear";
}

function negotiatedFacts(negotiated: NonNullable<TunnelView["negotiated"]>): (Fact | false)[] {
  const { scheme, repeat, multiplexing, sessions, cookieBytes, sequencing, codesVoice, encrypted } = negotiated;
  const cookie = cookieBytes > 0 ? `A cookie of ${cookieBytes} bytes` : "No cookie";
  return [
    ["Compression", `${SCHEME_LABELS[scheme]} (${SCHEME_NOTES[scheme]})`],
    ["G.711", codesVoice ? "Coded, without loss" : "Sent as it is"],
    repeat !== null && ["Changes are repeated", counted(repeat, "time")],
    ["Multiplexing", multiplexing ? "On" : "Off: one packet in each frame"],
    ["Sessions", sessions === 1 ? "One" : `${whole(sessions)} (one for each traffic class)`],
    !encrypted && ["Frames carry", `${cookie}, ${sequencing ? "a" : "no"} sequence number`],
  ];
}
