import { randomBytes } from "node:crypto";
import type { Command } from "commander";

const SECRET_BYTES = 32;

export function addSecretCommand(program: Command): void {
  program
    .command("secret")
    .description("print a strong secret for a tunnel")
    // The prefix keeps it from being read as a number, or as a flag.
    .action(() => void process.stdout.write(`s${randomBytes(SECRET_BYTES).toString("base64url")}\n`));
}
