import { type Command, Option } from "commander";
import type { TargetFlags } from "./target.js";

export function addStatusCommand(program: Command): void {
  program
    .command("status")
    .description("show the running concentrator's tunnels")
    .option("-c, --config <file>", "take the address, the token and the certificate from its configuration")
    .addOption(new Option("--url <url>", "its address (default: http://127.0.0.1:4170)").conflicts("config"))
    .option("--token-file <file>", "a file that holds a token (default: the variable TCRTP_TOKEN)")
    .option("--json", "print the tunnels as the API gives them")
    .action(printStatus);
}

async function printStatus(flags: TargetFlags & { json?: true }): Promise<void> {
  const [{ targetOf }, { fetchStatus }, { formatStatus }] = await Promise.all([
    import("./target.js"),
    import("./client.js"),
    import("./table.js"),
  ]);
  const { overview, tunnels } = await fetchStatus(targetOf(flags));
  process.stdout.write(flags.json ? `${JSON.stringify({ tunnels }, null, 2)}\n` : formatStatus(overview, tunnels));
}
