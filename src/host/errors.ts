/** A failure that the operator can mend. Its message names the cause and the remedy. */
export class HostError extends Error {
  override readonly name = "HostError";
}
