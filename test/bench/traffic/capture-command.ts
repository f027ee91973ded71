import { Command, Option } from "commander";
import { integerIn, numberIn } from "../../../src/cli/common/flags.js";
import { runCommand, usersPath } from "../common/command.js";
import { writeOfficeHour } from "./capture.js";
import { ID_HABITS } from "./gateway.js";
import { type OfficeHour, USUAL_HOUR } from "./office-hour.js";
import { RESTLESS_KINDS } from "./restless.js";

await runCommand(
  new Command("npm run capture:calls --")
    .description("Writes an office's calls as a pcap file, and prints its packets and bytes as JSON.")
    .argument("<file>")
    .option("--calls <n>", "calls at once", integerIn(1, 20_000), USUAL_HOUR.calls)
    .option("--seconds <n>", "the capture's length", numberIn(1, 3600), USUAL_HOUR.seconds)
    .addOption(
      new Option("--ids <habit>", "how gateways number IPv4 packets")
        .choices([...ID_HABITS, "mixed"])
        .default(USUAL_HOUR.ids),
    )
    .option("--silences", "send nothing between talkspurts")
    .option("--jitter-ms <ms>", "the senders' mean lateness", numberIn(0, 100), USUAL_HOUR.jitterMs)
    .option("--speech <voice>", "G.711 from Debian's asterisk-core-sounds-VOICE-wav, in place of G.729")
    .addOption(
      new Option("--payload-bytes <n>", "the size of the random payload that stands for G.729")
        .argParser(integerIn(1, 1400))
        .default(USUAL_HOUR.payloadBytes)
        .conflicts("speech"),
    )
    .addOption(new Option("--restless <field>", "a header field that keeps changing").choices(RESTLESS_KINDS))
    .option("--seed <n>", "picks the calls", integerIn(0, Number.MAX_SAFE_INTEGER), USUAL_HOUR.seed)
    .action((file: string, flags: Partial<OfficeHour>) => {
      console.log(JSON.stringify(writeOfficeHour(usersPath(file), flags)));
    }),
);
