import { ChevronLeft, ChevronRight } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { whole } from "../format.js";

interface PagerProps {
  page: { total: number; offset: number; limit: number };
  onOffset: (offset: number) => void;
}

export function Pager({ page: { total, offset, limit }, onOffset }: PagerProps): VNode | null {
  const lastOffset = limit * Math.max(Math.ceil(total / limit) - 1, 0);
  // The list is live, so the page in view may cease to exist.
  useEffect(() => {
    if (offset > lastOffset) onOffset(lastOffset);
  }, [offset, lastOffset]);

  if (total <= limit) return null;
  return (
    <div class="pager">
      <span class="muted">
        {whole(offset + 1)}–{whole(Math.min(offset + limit, total))} of {whole(total)}
      </span>
      <button
        class="icon-button"
        aria-label="Previous page"
        disabled={offset === 0}
        onClick={() => onOffset(offset - limit)}
      >
        <ChevronLeft />
      </button>
      <button
        class="icon-button"
        aria-label="Next page"
        disabled={offset >= lastOffset}
        onClick={() => onOffset(offset + limit)}
      >
        <ChevronRight />
      </button>
    </div>
  );
}
