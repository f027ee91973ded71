import type { Command } from "commander";
import { Signals } from "./signals.js";

export function addRunCommand(program: Command): void {
  program
    .command("run")
    .description("run the concentrator (SIGHUP reloads the file, SIGTERM stops)")
    .requiredOption("-c, --config <file>", "the configuration, in YAML or JSON")
    .action(async ({ config }: { config: string }) => {
      // First of all, since a signal that has no handler yet would end the process.
      const signals = new Signals();
      const { Daemon } = await import("./daemon.js");
      await new Daemon(config, signals).run();
    });
}
