import { type Command, InvalidArgumentError, Option } from "commander";
import type { DemoOptions } from "./run.js";

const MAX_CALLS = 200;
const MAX_SECONDS = 86_400;

function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (seconds > 0 && seconds <= MAX_SECONDS) return seconds;
  throw new InvalidArgumentError(`It must be a number above 0 and at most ${MAX_SECONDS}.`);
}

function parseCalls(text: string): number {
  const calls = Number(text);
  if (Number.isInteger(calls) && calls >= 1 && calls <= MAX_CALLS) return calls;
  throw new InvalidArgumentError(`It must be a whole number from 1 to ${MAX_CALLS}.`);
}

export function addDemoCommand(program: Command): void {
  program
    .command("demo")
    .description("carry calls through two concentrators on loopback, and show the savings")
    .option("--seconds <N>", "stop after so long, instead of at Ctrl-C", parseSeconds)
    .option("--calls <N>", "the number of calls", parseCalls, 30)
    .addOption(new Option("--codec <name>", "what the calls carry").choices(["both", "g711", "g729"]).default("both"))
    .option("--json", "print the result as JSON")
    .action(async (options: DemoOptions) => {
      const { runDemo } = await import("./run.js");
      await runDemo(options);
    });
}
