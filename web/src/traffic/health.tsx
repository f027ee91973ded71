import type { VNode } from "preact";
import type { TunnelView } from "../../../src/admin/api/schemas.js";
import { Badge, type Tone } from "../components/panels.js";

/** From here on, callers begin to hear it. */
export const AUDIBLE_LOSS = 0.01;

/** The worse of the two directions. */
export function wanLossOf({ sent, received }: TunnelView): number | null {
  const known = [sent.wanLoss, received.wanLoss].filter((loss) => loss !== null);
  return known.length > 0 ? Math.max(...known) : null;
}

export function healthOf(tunnel: TunnelView): { tone: Tone; label: string } {
  if (tunnel.drained) return { tone: "neutral", label: "Drained" };
  if (tunnel.state === "down") return { tone: "bad", label: "Down" };
  if (tunnel.state === "connecting") return { tone: "warn", label: "Connecting" };
  return (wanLossOf(tunnel) ?? 0) >= AUDIBLE_LOSS
    ? { tone: "warn", label: "Up, lossy" }
    : { tone: "good", label: "Up" };
}

export function HealthBadge({ tunnel }: { tunnel: TunnelView }): VNode {
  const { tone, label } = healthOf(tunnel);
  return <Badge tone={tone}>{label}</Badge>;
}
