import type { RepairCounters } from "../../repair/repair-counters.js";
import { REPAIR_STATES, type RepairLoss, type RepairState, type RepairStatus } from "../../repair/repair-status.js";
import type { Lane } from "./lane.js";

interface LaneLoss {
  weight: number;
  loss: number | null;
  residual: number | null;
}

export function repairStatus(counters: RepairCounters, lanes: readonly Lane[]): RepairStatus {
  const { repairFrames, repairBytes, repairFramesReceived, repairedFrames } = counters;
  const states = lanes.map((lane) => lane.repairSender.state);
  return {
    state: (Object.keys(REPAIR_STATES) as RepairState[]).find((state) => states.includes(state)) ?? "unavailable",
    sent: sentLoss(lanes),
    received: meanOf(
      lanes.map(({ repairReader, reports }) =>
        laneLoss(reports.recentlyReceived, repairReader.measured, reports.monitor.inboundLoss),
      ),
    ),
    ...{ repairFrames, repairBytes, repairFramesReceived, repairedFrames },
  };
}

export function sentLoss(lanes: readonly Lane[]): RepairLoss {
  return meanOf(
    lanes.map(({ repairSender, reports }) =>
      laneLoss(reports.recentlySent, repairSender.measured, reports.monitor.outboundLoss),
    ),
  );
}

/** Where repair has no measure of its own, nothing is being repaired, and the Link-Quality-Reports tell both. */
function laneLoss(weight: number, measured: Omit<LaneLoss, "weight"> | null, reported: number | null): LaneLoss {
  return { weight, loss: measured?.loss ?? reported, residual: measured?.residual ?? reported };
}

/** Each lane counts by the frames that it has lately carried. */
function meanOf(lanes: readonly LaneLoss[]): RepairLoss {
  const measured = lanes.filter(({ loss }) => loss !== null);
  const frames = measured.reduce((sum, { weight }) => sum + weight, 0);
  const mean = (figure: "loss" | "residual"): number | null =>
    frames > 0 ? measured.reduce((sum, lane) => sum + lane.weight * (lane[figure] ?? 0), 0) / frames : null;
  return { lossBefore: mean("loss"), lossAfter: mean("residual") };
}
