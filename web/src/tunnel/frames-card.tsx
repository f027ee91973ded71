import { Layers } from "lucide-preact";
import type { VNode } from "preact";
import type { TunnelView } from "../../../src/admin/api/schemas.js";
import { DELAY_BOUNDS_MS, FILL_BOUNDS } from "../../../src/core/trunk/status.js";
import { Card, Meter } from "../components/panels.js";
import { Empty } from "../components/states.js";
import { counted, percent } from "../format.js";

export function FramesCard({ tunnel: { kind, framesLeft, delayMs, frameFill } }: { tunnel: TunnelView }): VNode {
  const [title, noun] = kind === "tmux" ? ["Messages", "message"] : ["Frames", "frame"];
  const total = framesLeft.timer + framesLeft.size + framesLeft.order;
  const reasons: [label: string, count: number][] = [
    ["The timer ran out", framesLeft.timer],
    ["They were full", framesLeft.size],
    ["To keep order", framesLeft.order],
  ];
  return (
    <Card title={title} text={total > 0 && `${counted(total, noun)} sent.`}>
      {total === 0 ? (
        <Empty
          icon={Layers}
          title={`No ${noun} sent yet`}
          text="How long they wait and how full they get will show here."
        />
      ) : (
        <div class="card-body side-by-side">
          <div class="shares">
            <h3>Why they left</h3>
            {reasons.map(([label, count]) => (
              <div key={label}>
                <span>{label}</span>
                <Meter share={count / total} />
                <b>{percent(count / total)}</b>
              </div>
            ))}
          </div>
          <Histogram title="The longest wait in each" unit="ms" bounds={DELAY_BOUNDS_MS} counts={delayMs.counts} />
          <Histogram
            title="How full they were"
            unit="%"
            bounds={FILL_BOUNDS.map((bound) => 100 * bound)}
            counts={frameFill.counts}
          />
        </div>
      )}
    </Card>
  );
}

interface HistogramProps {
  title: string;
  unit: string;
  bounds: readonly number[];
  counts: number[];
}

function Histogram({ title, unit, bounds, counts }: HistogramProps): VNode {
  const total = counts.reduce((sum, count) => sum + count, 0) || 1;
  const tallest = Math.max(...counts, 1);
  const shown = counts.at(-1) === 0 ? counts.slice(0, -1) : counts;
  return (
    <div>
      <h3>
        {title} <span class="muted">up to, in {unit}</span>
      </h3>
      <div class="histogram">
        {shown.map((count, index) => {
          const bound = bounds[index];
          const text = `${bound === undefined ? `Over ${bounds.at(-1)}` : `Up to ${bound}`} ${unit}: ${percent(count / total)}`;
          return (
            <div key={index} role="img" aria-label={text} title={text}>
              <span class="column">
                <span style={{ height: `${(100 * count) / tallest}%` }} />
              </span>
              {bound ?? "∞"}
            </div>
          );
        })}
      </div>
    </div>
  );
}
