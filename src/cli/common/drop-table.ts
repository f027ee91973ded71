import { DROP_REASONS, type DropCounters, type DropReason } from "../../core/packet/drops.js";
import { whole } from "./text.js";

/** A count, a reason's name and its meaning in each row. */
export function dropRows(drops: Partial<DropCounters>): string[][] {
  return Object.entries(drops).map(([reason, count]) => [whole(count), reason, DROP_REASONS[reason as DropReason]]);
}
