import { pipeline } from "node:stream/promises";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { CallPage } from "../../admin/api/record-schemas.js";
import { parsePrefix } from "../../core/packet/prefix.js";
import { CliError } from "../common/cli-error.js";
import { integerIn, numberIn } from "../common/flags.js";
import { notice } from "../common/text.js";
import type { TargetFlags } from "../status/target.js";
import { parseTime } from "./time.js";

const USUAL_LIMIT = 20;

interface CallsFlags extends TargetFlags {
  tunnel?: string;
  from?: string;
  to?: string;
  address?: string;
  maxMos?: number;
  minLoss?: number;
  minJitter?: number;
  limit?: number;
  before?: number;
  json?: true;
  csv?: true;
}

export function addCallsCommand(program: Command): void {
  const time = (text: string): string => parseTime(text, new Date()).toISOString();
  program
    .command("calls")
    .description("search the running concentrator's finished calls")
    .option("--tunnel <name>", "only this tunnel's")
    .option("--from <time>", 'those that ran at or after it: 14:02, "2026-03-29 14:02", or 2h for two hours ago', time)
    .option("--to <time>", "those that began before it", time)
    .option("--address <prefix>", "an address or a prefix, at either end", prefix)
    .option("--max-mos <score>", "those with this score or a worse one", numberIn(1, 5))
    .option("--min-loss <percent>", "those that lost this much or more", numberIn(0, 100, "%"))
    .option("--min-jitter <ms>", "those with this much jitter or more", numberIn(0, 10_000, "ms"))
    .option("--limit <n>", `how many (default: ${USUAL_LIMIT}, or all with --csv)`, integerIn(1, 1000))
    .option("--before <id>", "go on from this call", integerIn(1, Number.MAX_SAFE_INTEGER))
    .option("--json", "print them as the API gives them")
    .addOption(new Option("--csv", "print them as CSV").conflicts("json"))
    .option("-c, --config <file>", "take the address, the token and the certificate from its configuration")
    .addOption(new Option("--url <url>", "its address (default: http://127.0.0.1:4170)").conflicts("config"))
    .option("--token-file <file>", "a file that holds a token (default: the variable TCRTP_TOKEN)")
    .action(printCalls);
}

function prefix(text: string): string {
  if (parsePrefix(text)) return text;
  throw new InvalidArgumentError("It must be an address or a prefix, such as 10.2.0.7 or 10.2.0.0/16.");
}

async function printCalls(flags: CallsFlags): Promise<void> {
  const [{ targetOf }, { get, getStream }, { formatCalls, PAGE_OUTLINE }] = await Promise.all([
    import("../status/target.js"),
    import("../status/client.js"),
    import("./table.js"),
  ]);
  const [target, path] = [targetOf(flags), `api/v1/calls?${queryOf(flags).toString()}`];
  if (flags.csv) {
    return pipeline(await getStream(target, path), process.stdout, { end: false }).catch(() => {
      throw new CliError(`${target.url.origin} broke off, so the list is not complete`, 1);
    });
  }
  const page = await get<CallPage>(target, path, PAGE_OUTLINE);
  process.stdout.write(flags.json ? `${JSON.stringify(page, null, 2)}\n` : formatCalls(page.calls));
  if (!flags.json && page.next !== null) notice(`there are more. Add --before ${page.next}`);
}

function queryOf({
  tunnel,
  from,
  to,
  address,
  maxMos,
  minLoss,
  minJitter,
  limit,
  before,
  csv,
}: CallsFlags): URLSearchParams {
  const filters = {
    tunnel,
    from,
    to,
    address,
    maxMos,
    minLoss: minLoss && minLoss / 100,
    minJitterMs: minJitter,
    before,
  };
  const query = new URLSearchParams();
  for (const [key, value] of Object.entries({
    ...filters,
    ...(csv ? { format: "csv", limit } : { limit: limit ?? USUAL_LIMIT }),
  }))
    if (value !== undefined) query.set(key, String(value));
  return query;
}
