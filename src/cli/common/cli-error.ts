/** A failure whose message says all that the user needs, so it is shown without a stack trace. */
export class CliError extends Error {
  /** Status 2 is for bad usage or input, and 1 for any other failure. */
  constructor(
    message: string,
    readonly exitStatus: 1 | 2,
  ) {
    super(message);
  }
}
