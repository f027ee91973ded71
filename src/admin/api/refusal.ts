import { type Finding, formatFinding } from "../../config/config-error.js";

/** A request that is turned down for a reason that its sender can be told. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    detail: string,
    readonly findings: readonly Finding[] = [],
  ) {
    super(detail);
  }

  static of(status: number, findings: readonly Finding[]): Refusal {
    return new Refusal(status, findings.map(formatFinding).join("; "), findings);
  }
}
