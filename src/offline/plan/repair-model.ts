/** The repair frames that a lossy WAN calls for, by the sender's own policy. */
import { WINDOW_MS } from "../../core/repair/code/encoding-window.js";
import { CHECK_BYTES, MAX_WINDOW_FRAMES, SYMBOL_HEADER_BYTES } from "../../core/repair/code/repair-frame.js";
import { autoRepairShare } from "../../core/repair/policy/auto-share.js";
import { PLAIN_SHARE } from "../../core/repair/policy/ceilings.js";
import { LINKS } from "./links.js";
import type { Scenario } from "./types.js";

/** The PPP protocol, and the count of descriptors. */
const HEAD_BYTES = 2;

/** A mean frame of voice, as IP bytes. */
export interface VoiceFrame {
  readonly bytes: number;
  /** By how much the longest of a few frames is longer. */
  readonly spreadBytes: number;
  /** What its packets take without a trunk. */
  readonly plainBytes: number;
  readonly perSecond: number;
}

/** The link bytes of repair for each frame of voice. */
export function repairBytes(scenario: Scenario, frame: VoiceFrame): number {
  const { lossPercent, burst, scheme, link, settings } = scenario;
  const { repair } = settings;
  const sealed = settings.encryption === "required";
  const numbered = sealed || settings.l2tp.sequencing;
  if (repair === "off" || !numbered || (repair === "auto" && scheme !== "dense")) return 0;

  const covered = Math.min(MAX_WINDOW_FRAMES, 0.5 + (frame.perSecond * WINDOW_MS) / 1000);
  const overhead = HEAD_BYTES + covered + SYMBOL_HEADER_BYTES + (sealed ? 0 : CHECK_BYTES);
  const length = Math.min(settings.mtu, frame.bytes + frame.spreadBytes + overhead);
  const room = Math.max(0, PLAIN_SHARE * frame.plainBytes - frame.bytes);
  const bytes =
    repair === "auto"
      ? Math.min(room, length * autoRepairShare(lossPercent / 100, burst, frame.perSecond))
      : (repair / 100) * frame.bytes;
  return (bytes / length) * LINKS[link].framed(length);
}
