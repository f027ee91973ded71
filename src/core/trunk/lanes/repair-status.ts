import type { RepairCounters } from "../../repair/repair-counters.js";
import type { Lane } from "./lane.js";

export type { RepairStatus } from "../../repair/repair-status.js";

export function repairStatus(
  counters: RepairCounters,
  _lanes: readonly Lane[],
): import("../../repair/repair-status.js").RepairStatus {
  return { repairBytes: counters.repairBytes };
}
