import type { Command } from "commander";
import type { Finding } from "../../concentrator/host-settings.js";
import { CliError } from "../common/cli-error.js";

export function addCheckCommand(program: Command): void {
  program
    .command("check")
    .description("test a configuration and this host, and change nothing")
    .requiredOption("-c, --config <file>", "the configuration, in YAML or JSON")
    .option("--json", "print the findings as JSON")
    .action(check);
}

async function check(flags: { config: string; json?: true }): Promise<void> {
  const [{ examine }, { ConfigError }] = await Promise.all([
    import("./examine.js"),
    import("../../config/config-error.js"),
  ]);
  const print = (findings: Finding[], ok: boolean): boolean =>
    process.stdout.write(flags.json ? `${JSON.stringify({ ok, findings }, null, 2)}\n` : format(findings));
  try {
    const findings = await examine(flags.config);
    const ok = findings.every(({ level }) => level !== "problem");
    print(findings, ok);
    if (!ok) process.exitCode = 1;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    if (flags.json) print([{ level: "problem", subject: "configuration", message: error.message }], false);
    throw new CliError(error.message, 2);
  }
}

function format(findings: readonly Finding[]): string {
  const lines = findings.flatMap(({ level, subject, message, remedy }) => [
    `${level.padEnd(9)}${subject}: ${message}`,
    ...(remedy === undefined ? [] : [`${" ".repeat(9)}remedy: ${remedy}`]),
  ]);
  const count = (wanted: Finding["level"]): string => {
    const total = findings.filter(({ level }) => level === wanted).length;
    return `${total || "no"} ${wanted}${total === 1 ? "" : "s"}`;
  };
  return `${lines.join("\n")}\n\nFound ${count("problem")} and ${count("warning")}.\n`;
}
