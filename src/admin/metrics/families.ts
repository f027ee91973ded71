import { DELAY_BOUNDS_MS, type DirectionStatus, FILL_BOUNDS, type HistogramStatus } from "../../core/trunk/status.js";
import { VERSION } from "../../version.js";
import { DIRECTIONS } from "../rates/rate-meter.js";
import { by, type Family, family, type Measure, perTunnel, type Sample, seconds } from "./family.js";
import type { Reading } from "./monitor.js";
import { countFaults, countStates } from "./views.js";
import { WAN_FAMILIES } from "./wan-families.js";

function eachWay(field: keyof DirectionStatus): Measure<Reading> {
  return ({ snapshot }) =>
    DIRECTIONS.map((direction) => ({ value: snapshot[direction][field], labels: { direction } }));
}

function field(name: "drained" | "downCount" | "pathMtu" | "callsRefused" | "bypassedPackets"): Measure<Reading> {
  return ({ snapshot }) => snapshot[name];
}

function buckets({ counts, sum }: HistogramStatus, bounds: readonly number[], perUnit: number): Sample[] {
  let total = 0;
  const cumulative = counts.map((count, index) => ({
    value: (total += count),
    labels: { le: index < bounds.length ? bounds[index]! / perUnit : "+Inf" },
    suffix: "_bucket",
  }));
  return [
    ...cumulative,
    { value: sum / perUnit, labels: {}, suffix: "_sum" },
    { value: total, labels: {}, suffix: "_count" },
  ];
}

export const FAMILIES: readonly Family[] = [
  family("gauge", "tcrtp_build_info", "The running version.", () => [{ value: 1, labels: { version: VERSION } }]),
  family("gauge", "tcrtp_tunnels", "Tunnels in each state.", ({ readings }) => by("state", countStates(readings))),
  family("gauge", "tcrtp_config_last_reload_successful", "0 if the last reload was refused.", (s) => s.reloadSucceeded),
  family("gauge", "tcrtp_store_healthy", "0 if a stored tunnel could not be used.", (s) => s.storeHealthy),
  family("counter", "tcrtp_failed_logins_total", "Requests with a wrong token.", (s) => s.failedLogins),
  family("counter", "tcrtp_host_drops_total", "Drops that belong to no tunnel.", (s) => by("reason", s.host.drops)),
  family("counter", "tcrtp_host_repairs_total", "Times that our device, rules or routes were put right.", (s) =>
    by("object", s.host.repairs),
  ),
  family("gauge", "tcrtp_host_blocked_tunnels", "Tunnels that the host keeps from carrying calls.", (s) =>
    by("cause", countFaults(s.readings)),
  ),
  family(
    "counter",
    "tcrtp_packet_loop_busy_seconds_total",
    "Time that the packet loop spent working. At a rate of 1 it has no room for more.",
    ({ host }) => host.busySeconds,
  ),

  perTunnel("gauge", "up", "1 while the tunnel is up.", ({ snapshot }) => snapshot.state === "up"),
  perTunnel(
    "gauge",
    "encrypted",
    "1 while the tunnel's frames are encrypted.",
    ({ snapshot }) => snapshot.negotiated?.encrypted ?? null,
  ),
  perTunnel("counter", "key_changes_total", "Keys that this end has replaced.", ({ snapshot }) => snapshot.keyChanges),
  perTunnel("gauge", "drained", "1 while the tunnel is drained.", field("drained")),
  perTunnel("gauge", "info", "The tunnel's kind, its source and the scheme in use.", ({ entry, snapshot }) => [
    { value: 1, labels: { kind: entry.config.kind, source: entry.source, scheme: snapshot.negotiated?.scheme ?? "" } },
  ]),
  perTunnel("counter", "downs_total", "Times that the tunnel went down.", field("downCount")),
  perTunnel("counter", "plain_bytes_total", "IP bytes of the packets taken in or restored.", eachWay("plainBytes")),
  perTunnel("counter", "trunk_bytes_total", "IP bytes on the WAN, control traffic included.", eachWay("trunkBytes")),
  perTunnel("counter", "plain_packets_total", "Packets taken in or restored.", eachWay("plainPackets")),
  perTunnel("counter", "trunk_packets_total", "Packets on the WAN, control traffic included.", eachWay("trunkPackets")),
  perTunnel("counter", "data_frames_total", "Frames on the WAN that carried packets.", eachWay("dataFrames")),
  perTunnel("counter", "coded_packets_total", "Packets whose G.711 crossed coded.", eachWay("codedPackets")),
  perTunnel("counter", "payload_saved_bytes_total", "Bytes that coding G.711 saved.", eachWay("payloadSavedBytes")),
  perTunnel(
    "counter",
    "spared_packets_total",
    "G.711 packets sent uncoded, for want of CPU at either end.",
    ({ snapshot }) => snapshot.sent.sparedPackets,
  ),
  perTunnel("gauge", "calls", "RTP flows heard in the last few seconds.", eachWay("calls")),
  perTunnel("gauge", "flows", "Flows that the tunnel keeps track of.", eachWay("flows")),
  perTunnel("gauge", "wan_loss_ratio", "The share of frames that the WAN has lately lost.", eachWay("wanLoss")),
  perTunnel("gauge", "rtt_seconds", "The round-trip time to the peer.", ({ snapshot }) => seconds(snapshot.rttMs)),
  perTunnel("gauge", "path_mtu_bytes", "The path MTU in use.", field("pathMtu")),
  perTunnel("gauge", "limit_bytes_per_second", "The tunnel's maxKbps, if it has one.", ({ entry: { config } }) =>
    config.kind === "tcrtp" && config.maxKbps ? (config.maxKbps * 1000) / 8 : null,
  ),
  perTunnel("counter", "frames_left_total", "Data frames sent, by what made them leave.", ({ snapshot }) =>
    by("cause", snapshot.framesLeft),
  ),
  perTunnel("counter", "calls_refused_total", "Calls that maxKbps turned away.", field("callsRefused")),
  perTunnel("counter", "bypassed_packets_total", "Packets taken in and then sent plainly.", field("bypassedPackets")),
  perTunnel("counter", "drops_total", "Dropped packets or frames.", ({ snapshot }) => by("reason", snapshot.drops)),
  perTunnel("histogram", "added_delay_seconds", "The wait of each frame's oldest packet.", ({ snapshot }) =>
    buckets(snapshot.delayMs, DELAY_BOUNDS_MS, 1000),
  ),
  perTunnel("histogram", "frame_fill_ratio", "Each frame's length over the most it could hold.", ({ snapshot }) =>
    buckets(snapshot.frameFill, FILL_BOUNDS, 1),
  ),
  ...WAN_FAMILIES,

  // prom-client's default metrics would describe the admin thread, and wake it a hundred times a second.
  family("counter", "process_cpu_seconds_total", "CPU time of all threads.", () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  }),
  family("gauge", "process_resident_memory_bytes", "Resident memory.", () => process.memoryUsage.rss()),
  family("gauge", "process_start_time_seconds", "When the process started, in Unix time.", () => START_TIME),
];

const START_TIME = Math.round(Date.now() / 1000 - process.uptime());
