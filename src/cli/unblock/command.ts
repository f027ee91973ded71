import type { Command } from "commander";

export function addUnblockCommand(program: Command): void {
  program
    .command("unblock")
    .description("let calls take the plain route again, after a concentrator with onDown: drop has stopped")
    .option("-c, --config <file>", "the configuration, if it changes routing.table or routing.device")
    .action(async ({ config }: { config?: string }) => {
      const { unblock } = await import("./unblock.js");
      process.stdout.write(`${await unblock(config)}\n`);
    });
}
