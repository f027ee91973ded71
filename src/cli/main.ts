#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { DESCRIPTION, VERSION } from "../version.js";
import { addCallsCommand } from "./calls/command.js";
import { addCheckCommand } from "./check/command.js";
import { CliError } from "./common/cli-error.js";
import { addDecodeCommand } from "./decode/command.js";
import { addDemoCommand } from "./demo/command.js";
import { addPlanCommand } from "./plan/command.js";
import { addReplayCommand } from "./replay/command.js";
import { addRunCommand } from "./run/command.js";
import { addSecretCommand } from "./secret.js";
import { addStatusCommand } from "./status/command.js";
import { addUnblockCommand } from "./unblock/command.js";

const COMMANDS: ((program: Command) => void)[] = [
  addRunCommand,
  addCheckCommand,
  addDemoCommand,
  addStatusCommand,
  addCallsCommand,
  addUnblockCommand,
  addReplayCommand,
  addDecodeCommand,
  addPlanCommand,
  addSecretCommand,
];

const program = new Command("tcrtp")
  .description(DESCRIPTION)
  .version(VERSION)
  .showHelpAfterError("Add --help to see the usage.")
  .exitOverride();
for (const add of COMMANDS) add(program);

// A reader that has seen enough, as `head` does, is not a failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") process.stderr.write(`tcrtp: cannot write to standard output (${error.code})\n`);
  process.exit(error.code === "EPIPE" ? undefined : 1);
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else if (error instanceof CliError) {
    process.stderr.write(`tcrtp: ${error.message}\n`);
    process.exitCode = error.exitStatus;
  } else {
    throw error;
  }
}
