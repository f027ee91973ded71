import { useState } from "preact/hooks";
import { ApiError } from "./client.js";
import { refreshAll } from "./use-poll.js";

export interface Action {
  busy: boolean;
  error: ApiError | undefined;
  /** Does nothing while the last one is under way. */
  run: (work: () => Promise<void>) => void;
}

/** The state of a request that the user sets off. */
export function useAction(): Action {
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<ApiError | undefined>(undefined);

  function run(work: () => Promise<void>): void {
    if (busy) return;
    setBusy(true);
    setError(undefined);
    void work()
      .then(refreshAll, (failure: unknown) => {
        if (!(failure instanceof ApiError)) throw failure;
        setError(failure);
      })
      .finally(() => setBusy(false));
  }

  return { busy, error, run };
}
