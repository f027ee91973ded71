import { Command, CommanderError } from "commander";
import { vi } from "vitest";
import { CliError } from "../../src/cli/common/cli-error.js";
import { addDecodeCommand } from "../../src/cli/decode/command.js";
import { addPlanCommand } from "../../src/cli/plan/command.js";
import { addReplayCommand } from "../../src/cli/replay/command.js";

/** Runs replay, decode or plan in this process, which is far quicker than starting one. */
export async function tcrtp(...words: (string | number)[]) {
  const seen = { status: 0, stdout: "", stderr: "" };
  const spies = (["stdout", "stderr"] as const).map((name) =>
    vi.spyOn(process[name], "write").mockImplementation((text) => Boolean((seen[name] += text))),
  );
  const program = new Command("tcrtp").exitOverride();
  for (const add of [addReplayCommand, addDecodeCommand, addPlanCommand]) add(program);
  try {
    await program.parseAsync(words.map(String), { from: "user" });
  } catch (error) {
    if (error instanceof CliError) seen.stderr += error.message;
    else if (!(error instanceof CommanderError)) throw error;
    seen.status = error instanceof CliError ? error.exitStatus : 2;
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  return seen;
}

export async function tcrtpJson(...words: (string | number)[]) {
  const { status, stdout, stderr } = await tcrtp(...words, "--json");
  if (status !== 0) throw new Error(`exit status ${status}: ${stderr}`);
  return JSON.parse(stdout);
}
