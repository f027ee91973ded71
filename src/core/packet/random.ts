/** Gives `length` unpredictable bytes. The core has no randomness of its own, so that a run can be repeated. */
export type RandomBytes = (length: number) => Buffer;
