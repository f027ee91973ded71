import type { VNode } from "preact";
import { DROP_REASONS, type DropCounters, type DropReason } from "../../../src/core/packet/drops.js";
import { whole } from "../format.js";

export const dropTotal = (drops: DropCounters): number => Object.values(drops).reduce((sum, count) => sum + count, 0);

/** The reasons that have occurred, in plain words, the commonest first. */
export function DropList({ drops }: { drops: DropCounters }): VNode {
  const reasons = (Object.keys(drops) as DropReason[]).filter((reason) => drops[reason] > 0);
  return (
    <ul class="drops">
      {reasons
        .sort((a, b) => drops[b] - drops[a])
        .map((reason) => (
          <li key={reason}>
            <div>
              <p>{DROP_REASONS[reason]}</p>
              <code>{reason}</code>
            </div>
            <b>{whole(drops[reason])}</b>
          </li>
        ))}
    </ul>
  );
}
