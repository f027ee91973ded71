import { type Command, Option } from "commander";
import { CODECS } from "../../offline/plan/codec-table.js";
import { LINKS } from "../../offline/plan/links.js";
import { IP_ID_HABITS, MODELS, PlanError, type PlanInput } from "../../offline/plan/types.js";
import { CliError } from "../common/cli-error.js";
import { decimalOf, setOption, settingsFrom } from "../common/flags.js";

const lowerCase = (text: string): string => text.toLowerCase();

/** The flag for each of the planner's inputs. The planner checks their values. */
const FLAGS: Record<keyof PlanInput, Option> = {
  codec: new Option("--codec <name>", `${Object.keys(CODECS).join(", ")} (default: g729)`),
  payloadBytes: new Option("--payload <bytes>", "the RTP payload, in place of a codec").argParser(decimalOf),
  periodMs: new Option("--period <ms>", "the packet time (default: the codec's usual one, or 20)").argParser(decimalOf),
  calls: new Option("--calls <n>", "calls at once (default: the mux size, or 30)").argParser(decimalOf),
  muxSize: new Option("--mux-size <n>", "packets in a frame (default: what the timer gathers)").argParser(decimalOf),
  talkSpurtMs: new Option("--talk-spurt <ms>", "the mean talk spurt (default: no silences)").argParser(decimalOf),
  silenceMs: new Option("--silence <ms>", "the mean silence (default: as long as a talk spurt)").argParser(decimalOf),
  callSeconds: new Option("--call-seconds <s>", "the mean length of a call (default: 60)").argParser(decimalOf),
  codedShare: new Option(
    "--coded-share <share>",
    "what coding leaves of a G.711 payload (default: 0.5; SRTP: 1)",
  ).argParser(decimalOf),
  ipId: new Option("--ip-id <habit>", `${IP_ID_HABITS.join(" or ")} (default: sequential)`).argParser(lowerCase),
  checksum: new Option("--no-checksum", "the gateways send no UDP checksums"),
  ipv6: new Option("--ipv6", "the calls use IPv6"),
  wanIpv6: new Option("--wan-ipv6", "the tunnel runs over IPv6"),
  link: new Option("--link <name>", `${Object.keys(LINKS).join(", ")} (default: ip)`).argParser(lowerCase),
  linkKbps: new Option("--link-kbps <kbps>", "show how many calls fit in a link of this speed").argParser(decimalOf),
  lossPercent: new Option("--loss <percent>", "frames that the WAN loses, for repair (default: 0)").argParser(
    decimalOf,
  ),
  burst: new Option("--burst <frames>", "the mean run of lost frames (default: each by itself)").argParser(decimalOf),
  settings: setOption(),
  model: new Option("--model <name>", `${MODELS.join(" or ")} (default: tcrtp, this product)`).argParser(lowerCase),
};

export function addPlanCommand(program: Command): void {
  const command = program.command("plan").description("work out the bandwidth for each call and for the trunk");
  for (const option of Object.values(FLAGS)) command.addOption(option);
  command.option("--json", "print the plan as JSON").action(printPlan);
}

async function printPlan(flags: Record<string, unknown> & { set?: string[]; json?: true }): Promise<void> {
  const [{ plan }, { formatPlan }] = await Promise.all([import("../../offline/plan/plan.js"), import("./report.js")]);
  const given = Object.entries(FLAGS).map(([field, option]) => [field, flags[option.attributeName()]] as const);
  const settings = await settingsFrom(flags.set);
  try {
    const result = plan({ ...Object.fromEntries(given), settings });
    process.stdout.write(flags.json ? `${JSON.stringify(result, null, 2)}\n` : formatPlan(result));
  } catch (error) {
    throw error instanceof PlanError ? new CliError(`${FLAGS[error.field].long} ${error.message}`, 2) : error;
  }
}
