import { getSystemErrorMap } from "node:util";

/** A failure that the operator can mend. Its message names the cause and the remedy. */
export class HostError extends Error {
  override readonly name = "HostError";
}

const SYSTEM_ERRORS = getSystemErrorMap();

/** Such as "EPERM", for an errno of either sign. */
export function errnoName(errno: number): string {
  return SYSTEM_ERRORS.get(-Math.abs(errno))?.[0] ?? `errno ${Math.abs(errno)}`;
}

export function privilegeRemedy(capability: "CAP_NET_ADMIN" | "CAP_NET_RAW"): string {
  return `this process lacks ${capability}. Run it as root or with that capability, or use a relay with transport: udp`;
}

/** Gives the result of one of the addon's calls, or throws. `explanations` give a cause and a remedy by errno name. */
export function checked(result: number, attempt: string, explanations: Record<string, string> = {}): number {
  if (result >= 0) return result;
  const name = errnoName(result);
  const general = name === "EMFILE" ? "too many files are open. Raise the limit (ulimit -n)" : undefined;
  throw new HostError(`cannot ${attempt}: ${explanations[name] ?? general ?? SYSTEM_ERRORS.get(result)?.[1] ?? name}`);
}
