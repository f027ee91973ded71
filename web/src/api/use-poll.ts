import { useEffect, useState } from "preact/hooks";
import { type ApiError, request } from "./client.js";

export const LIVE_MS = 1000;
export const SLOW_MS = 2000;

export interface Polled<Data> {
  /** The last answer, which stays through later failures. */
  data?: Data;
  error?: ApiError;
  /** When `data` came, in Unix seconds. */
  receivedAt?: number;
  /** Whether `data` answers the present path, and not one before it. */
  isCurrent?: boolean;
}

const REFRESH = "tcrtp-refresh";

/** Makes every poll on the page ask at once, as after a change. */
export function refreshAll(): void {
  document.dispatchEvent(new Event(REFRESH));
}

/**
 * Reads `path` again and again while the tab is visible, one request at a time. With a null interval, until it answers.
 * A new `turn` asks afresh.
 */
export function usePoll<Data>(path: string, intervalMs: number | null, turn = 0): Polled<Data> {
  const [polled, setPolled] = useState<Polled<Data> & { path?: string }>({});

  useEffect(() => {
    let timer: number | undefined;
    let latest = 0;
    let finished = false;

    async function ask(): Promise<void> {
      const attempt = ++latest;
      window.clearTimeout(timer);
      const outcome = await request<Data>(path).then(
        (data): typeof polled => ({ data, path, error: undefined, receivedAt: Date.now() / 1000 }),
        (error: ApiError): Polled<Data> => ({ error }),
      );
      if (attempt !== latest) return;
      setPolled((before) => ({ ...before, ...outcome }));
      // To go on with a refused token would use up this address's failed logins.
      finished = outcome.error ? outcome.error.status === 401 : intervalMs === null;
      timer = window.setTimeout(wake, intervalMs ?? SLOW_MS);
    }
    function wake(): void {
      if (!finished && !document.hidden) void ask();
    }

    void ask();
    for (const event of [REFRESH, "visibilitychange"]) document.addEventListener(event, wake);
    return () => {
      latest++;
      window.clearTimeout(timer);
      for (const event of [REFRESH, "visibilitychange"]) document.removeEventListener(event, wake);
    };
  }, [path, intervalMs, turn]);

  return { ...polled, isCurrent: polled.path === path };
}
