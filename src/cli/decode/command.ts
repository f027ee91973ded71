import { type Command, InvalidArgumentError, Option } from "commander";
import type { KeyLog } from "../../core/encryption/key-log.js";
import { PID_COMPRESSED_RTP_8 } from "../../core/ppp/protocols.js";
import { CliError } from "../common/cli-error.js";
import { unwrapOption } from "../common/flags.js";
import { notice } from "../common/text.js";

const MAX_KEY_LOG_BYTES = 64 << 20;

interface DecodeFlags {
  out: string;
  cookieBytes?: string;
  sequencing?: true;
  defaultPid?: number;
  unwrap?: true;
  keys?: string;
  json?: true;
}

export function addDecodeCommand(program: Command): void {
  program
    .command("decode")
    .description("restore the IP packets from a capture of a trunk")
    .argument("<trunk>", "a pcap or pcapng file, gzipped or not, or - for standard input")
    .requiredOption("--out <file>", "write the restored packets, as pcap")
    .addOption(unwrapOption())
    .option("--keys <file>", "read an encrypted trunk with the keys in this key log")
    .option("--json", "print the report as JSON")
    .optionsGroup("For sessions whose handshake is not in the capture:")
    .addOption(new Option("--cookie-bytes <n>", "the cookie's length, 0 unless given").choices(["0", "4", "8"]))
    .option("--sequencing", "frames have the default L2-specific sublayer")
    .option("--default-pid <protocol>", "PPPMux's default PID (default: 0x69)", protocolNumber)
    .action(runDecode);
}

function protocolNumber(text: string): number {
  const value = /^(0x[\da-f]{1,4}|\d{1,5})$/i.test(text) ? Number(text) : 0;
  // RFC 1661 §2: the first octet is even and the last is odd.
  if (value <= 0xffff && (value & 0x0101) === 0x0001) return value;
  throw new InvalidArgumentError("It must be a PPP protocol number, such as 0x69.");
}

async function readKeyLog(path: string): Promise<KeyLog> {
  const [{ KeyLog }, { readText }] = await Promise.all([
    import("../../core/encryption/key-log.js"),
    import("../../config/file/text-file.js"),
  ]);
  let text: string;
  try {
    text = readText(path, MAX_KEY_LOG_BYTES);
  } catch (error) {
    throw new CliError((error as Error).message, 2);
  }
  const log = KeyLog.parse(text);
  if (typeof log === "string") throw new CliError(`${path}: ${log}`, 2);
  return log;
}

async function runDecode(trunk: string, flags: DecodeFlags): Promise<void> {
  const [{ CaptureReader }, { TrunkDecoder, trunkSeeker }, { CaptureJob }, report] = await Promise.all([
    import("../../offline/capture/reader.js"),
    import("../../offline/decode/trunk-decoder.js"),
    import("../common/capture-job.js"),
    import("./report.js"),
  ]);
  const { cookieBytes = "0", sequencing = false, defaultPid = PID_COMPRESSED_RTP_8, json = false } = flags;
  const keys = flags.keys === undefined ? undefined : await readKeyLog(flags.keys);
  const job = new CaptureJob(trunk, "Decoding", json);
  const failed = ({ restored, unrestored }: { restored: number; unrestored: number }): boolean =>
    restored === 0 && unrestored > 0;

  const result = await job.run(
    async () => {
      const assumed = { cookieBytes: Number(cookieBytes), sequencing, defaultPid };
      const decoder = new TrunkDecoder(assumed, job.output("--out", flags.out), keys);
      const reader = new CaptureReader(job.input, { unwrap: flags.unwrap ? "all" : "mirrors", seek: trunkSeeker() });
      const capture = await reader.read((packet) => {
        decoder.read(packet);
        return job.progress.update(reader.fractionRead);
      });
      const decoded = decoder.result();
      if (decoded.frames + decoded.controlMessages > 0) return { ...decoded, capture };
      throw new CliError(report.whyNoTrunk(job.input, capture), 2);
    },
    (decoded) => !failed(decoded),
  );
  const notices = report.decodeNotices(result, result.capture);
  notices.forEach(notice);
  job.reportStream.write(
    json ? `${JSON.stringify({ ...result, notices }, null, 2)}\n` : report.formatDecode(result, result.capture),
  );
  if (failed(result)) throw new CliError(`no packet could be restored, so ${flags.out} was not written`, 1);
}
