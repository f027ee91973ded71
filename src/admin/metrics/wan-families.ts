import type { RepairLoss } from "../../core/repair/repair-status.js";
import type { PathStatus } from "../../core/trunk/paths/path-status.js";
import type { TrunkStatus } from "../../core/trunk/status.js";
import { DIRECTIONS } from "../rates/rate-meter.js";
import { type Family, type Measured, perTunnel, type Sample, samplesOf, seconds } from "./family.js";

/** TMux has no repair, pacing or paths. */
function perTrunk(type: Family["type"], name: string, help: string, measure: (of: TrunkStatus) => Measured): Family {
  return perTunnel(type, name, help, ({ entry, snapshot }) =>
    entry.config.kind === "tmux" ? null : measure(snapshot),
  );
}

/** A tunnel with one path has these figures as its own. */
function perPath(type: Family["type"], name: string, help: string, measure: (path: PathStatus) => Measured): Family {
  return perTrunk(type, `path_${name}`, help, ({ paths }) =>
    (paths.length > 1 ? paths : []).flatMap((path, index) =>
      samplesOf(measure(path)).map(({ value, labels }) => ({
        value,
        labels: { ...labels, path: index + 1, peer: path.peer },
      })),
    ),
  );
}

function bothWays(sent: number | null, received: number | null): Sample[] {
  const values = { sent, received };
  return DIRECTIONS.map((direction) => ({ value: values[direction], labels: { direction } }));
}

function loss(figure: keyof RepairLoss): (of: TrunkStatus) => Sample[] {
  return ({ repair }) => bothWays(repair.sent[figure], repair.received[figure]);
}

export const WAN_FAMILIES: readonly Family[] = [
  perTrunk("gauge", "loss_before_repair_ratio", "The share of frames lately lost on the WAN.", loss("lossBefore")),
  perTrunk("gauge", "loss_after_repair_ratio", "The share of data frames that stayed lost.", loss("lossAfter")),
  perTrunk("gauge", "repair_info", "What this end's sending of repair is doing.", ({ repair: { state } }) => [
    { value: 1, labels: { state } },
  ]),
  perTrunk("counter", "repair_bytes_total", "IP bytes of the repair frames sent.", ({ repair }) => repair.repairBytes),
  perTrunk("counter", "repaired_frames_total", "Lost frames rebuilt here.", ({ repair }) => repair.repairedFrames),

  perTrunk("gauge", "found_rate_bytes_per_second", "The path's rate, once filled.", ({ pacing: { rateKbps } }) =>
    rateKbps === null ? null : (rateKbps * 1000) / 8,
  ),
  perTrunk("gauge", "wan_queue_seconds", "The wait in queues on the path.", (s) => seconds(s.pacing.pathQueueMs)),
  perTrunk("gauge", "queue_seconds", "The longest wait here, behind the calls.", (s) => seconds(s.pacing.queuedMs)),
  perTrunk("gauge", "calls_exceed_rate", "1 while the calls alone overfill the path.", (s) => s.pacing.callsExceedRate),

  perPath("gauge", "up", "1 while the path is healthy.", ({ state }) => state === "up"),
  perPath("gauge", "in_use", "1 while calls take the path.", ({ inUse }) => inUse),
  perPath("gauge", "rtt_seconds", "The path's round-trip time.", ({ rttMs }) => seconds(rttMs)),
  perPath("gauge", "loss_ratio", "The share of frames that the path has lately lost.", (path) =>
    bothWays(path.sentLoss, path.receivedLoss),
  ),
  perPath("counter", "bytes_total", "IP bytes on the path.", (path) => bothWays(path.sentBytes, path.receivedBytes)),
  perPath("counter", "moves_total", "Times that calls moved onto the path.", ({ moves }) => moves),
];
