import { ChevronLeft, ChevronRight } from "lucide-preact";
import type { VNode } from "preact";
import { go } from "../../shell/router.js";

interface StepperProps {
  earlier: string;
  /** Undefined at the present. */
  later: string | undefined;
}

/** Goes to the links of the span before and the span after. */
export function Stepper({ earlier, later }: StepperProps): VNode {
  return (
    <span class="stepper">
      <button class="icon-button" aria-label="Earlier" title="Earlier" onClick={() => go(earlier)}>
        <ChevronLeft />
      </button>
      <button class="icon-button" aria-label="Later" title="Later" disabled={!later} onClick={() => go(later!)}>
        <ChevronRight />
      </button>
    </span>
  );
}
