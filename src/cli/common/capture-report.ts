// What `replay` and `decode` say about the capture itself.
import type { CaptureSummary } from "../../offline/capture/reader.js";
import { isWrapping } from "../../offline/capture/wrappings/names.js";
import { MAX_DEPTH } from "../../offline/capture/wrappings/unwrapper.js";
import { counted } from "./text.js";

const SOUGHT = { calls: "wrapped calls", trunk: "a wrapped trunk" };
type Sought = keyof typeof SOUGHT;

/** What the reader left out, took off and left on. */
export function captureNotices(capture: CaptureSummary, sought: Sought): string[] {
  const { cutOff, truncated, truncatedByMirror, incompleteFragments, malformed, unknownLinkType, notIp } = capture;
  const skipped = (count: number, noun: string, why: string): string =>
    count > 0 ? `skipped ${counted(count, noun)} ${why}` : "";
  const wrappings = listed(Object.entries(capture.takenOff).filter(([name]) => isWrapping(name)));
  return [
    cutOff ? "the file is cut off in mid-record, and was read up to there" : "",
    skipped(
      truncated - truncatedByMirror,
      "packet",
      "of which only the start was captured. Capture whole packets, as with tcpdump -s 0",
    ),
    skipped(truncatedByMirror, "packet", "that the mirror truncated. Turn off its truncation, or raise its MTU"),
    skipped(incompleteFragments, "fragment", "of outer packets that could not be put together"),
    skipped(malformed, "packet", "with a malformed IP header"),
    skipped(unknownLinkType, "frame", "of an unknown link type"),
    skipped(notIp, "frame", "without IP"),
    wrappings && `took off ${wrappings}`,
    capture.tooDeep > 0 ? `took only the outer ${MAX_DEPTH} wrappings off ${counted(capture.tooDeep, "packet")}` : "",
    stillWrappedNotice(capture, sought),
  ].filter((text) => text !== "");
}

/** Empty if there is nothing to say. */
export function stillWrappedNotice({ stillWrapped }: CaptureSummary, sought: Sought): string {
  const wrappings = listed(Object.entries(stillWrapped));
  return wrappings && `the capture holds ${SOUGHT[sought]}, in ${wrappings}. --unwrap looks inside`;
}

/** For the report, whose figures mean something else without them. */
export function wrappingLines(capture: CaptureSummary, sought: Sought): string {
  const takenOff = listed(Object.entries(capture.takenOff));
  const stillWrapped = stillWrappedNotice(capture, sought);
  return [takenOff && `Taken off first: ${takenOff}.`, stillWrapped && `Note: ${stillWrapped}.`]
    .filter((line) => line !== "")
    .join("\n");
}

function listed(counts: readonly [name: string, packets: number][]): string {
  return counts.map(([name, packets]) => `${name} (${counted(packets, "packet")})`).join(", ");
}
