import type { VNode } from "preact";
import { Badge, Figure, type Tone } from "../components/panels.js";
import { decimal, UNKNOWN } from "../format.js";

/** By the E-model, these scores are ratings of 70 and 60, where some and then many callers complain. */
export const LEAST_MOS = { good: 3.6, fair: 3.1 };

export function Quality({ mos }: { mos: number | null }): VNode {
  if (mos === null) return <Figure text={UNKNOWN} />;
  const [tone, word]: [Tone, string] =
    mos >= LEAST_MOS.good ? ["good", "Good"] : mos >= LEAST_MOS.fair ? ["warn", "Fair"] : ["bad", "Poor"];
  return (
    <span title="Estimated mean opinion score, from 1 to 5">
      <Badge tone={tone}>
        {word} {decimal(mos)}
      </Badge>
    </span>
  );
}
