import type { VNode } from "preact";
import type { TunnelView } from "../../../src/admin/api/schemas.js";
import { Badge, type Tone } from "../components/panels.js";

/** From here on, callers begin to hear it. */
export const AUDIBLE_LOSS = 0.01;

function worse(...directions: (number | null)[]): number | null {
  const known = directions.filter((loss) => loss !== null);
  return known.length > 0 ? Math.max(...known) : null;
}

export const wanLossOf = ({ sent, received }: TunnelView): number | null => worse(sent.wanLoss, received.wanLoss);

/** What repair leaves of the WAN's loss. */
export const heardLossOf = ({ repair }: TunnelView): number | null =>
  worse(repair.sent.lossAfter, repair.received.lossAfter);

export const isRepaired = ({ repair }: TunnelView): boolean =>
  [repair.sent, repair.received].some(({ lossBefore, lossAfter }) => (lossAfter ?? 0) < (lossBefore ?? 0));

export function healthOf(tunnel: TunnelView): { tone: Tone; label: string } {
  if (tunnel.drained) return { tone: "neutral", label: "Drained" };
  if (tunnel.state === "down") return { tone: "bad", label: "Down" };
  if (tunnel.state === "connecting") return { tone: "warn", label: "Connecting" };
  if (tunnel.pacing.callsExceedRate) return { tone: "warn", label: "Up, overfull" };
  if ((heardLossOf(tunnel) ?? 0) >= AUDIBLE_LOSS) return { tone: "warn", label: "Up, lossy" };
  return tunnel.paths.some(({ state }) => state !== "up")
    ? { tone: "warn", label: "Up, path lost" }
    : { tone: "good", label: "Up" };
}

export function HealthBadge({ tunnel }: { tunnel: TunnelView }): VNode {
  const { tone, label } = healthOf(tunnel);
  return <Badge tone={tone}>{label}</Badge>;
}
