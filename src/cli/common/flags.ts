import { InvalidArgumentError, Option } from "commander";
import type { TrunkOptions } from "../../core/trunk/settings.js";
import { CliError } from "./cli-error.js";
import { notice } from "./text.js";

/** Anything but a plain decimal number becomes NaN. */
export function decimalOf(text: string): number {
  return /^\s*(\d+\.?\d*|\.\d+)\s*$/.test(text) ? Number(text) : NaN;
}

/** A parser for a flag's value, which may be followed by its `unit`. */
export function numberIn(least: number, most: number, unit = ""): (text: string) => number {
  return (text) => {
    const value = decimalOf(unit && text.endsWith(unit) ? text.slice(0, -unit.length) : text);
    if (value >= least && value <= most) return value;
    throw new InvalidArgumentError(`It must be a number from ${least} to ${most}.`);
  };
}

export function integerIn(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = decimalOf(text);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

export function setOption(): Option {
  return new Option("--set <key=value>", "a tunnel setting, such as mux.timerMs=20 (repeatable)").argParser(
    (text, earlier: string[] = []) => [...earlier, text],
  );
}

export function unwrapOption(): Option {
  return new Option("--unwrap", "look inside tunnels, such as GRE, VXLAN and GTP-U");
}

/** The settings that `--set` names. Those that need a real host get a notice. */
export async function settingsFrom(assignments: readonly string[] = []): Promise<Partial<TrunkOptions>> {
  if (assignments.length === 0) return {};
  const [{ parseOverrides }, { ConfigError }] = await Promise.all([
    import("../../config/overrides.js"),
    import("../../config/config-error.js"),
  ]);
  const ignored = (key: string): void => notice(`${key} matters only to a running concentrator, and is ignored`);
  try {
    const { routes, ...settings } = parseOverrides(assignments, ignored);
    if (routes) ignored("routes");
    return settings;
  } catch (error) {
    throw error instanceof ConfigError ? new CliError(error.message, 2) : error;
  }
}
