import { fstatSync, type Stats, statSync } from "node:fs";
import { resolve } from "node:path";
import { CaptureError } from "../../offline/capture/records.js";
import { PcapWriter, WriteFailure } from "../../offline/capture/writer.js";
import { CliError } from "./cli-error.js";
import { Progress } from "./progress.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** The files of a command that turns one capture into others. They appear only if it succeeds. */
export class CaptureJob {
  readonly input: string;
  readonly progress: Progress;
  /** Standard error, where standard output carries a capture. */
  reportStream: NodeJS.WriteStream = process.stdout;
  private readonly claimed: [role: string, path: string][];
  private readonly writers: PcapWriter[] = [];

  constructor(
    input: string,
    label: string,
    private readonly json: boolean,
  ) {
    this.input = input === "-" ? "/dev/stdin" : input;
    this.progress = new Progress(label);
    this.claimed = [["the capture that is read", this.input]];
  }

  /** Whether the input is gone once read. */
  get readsPipe(): boolean {
    const stats = statsOf(this.input);
    return stats !== undefined && !stats.isFile() && !stats.isDirectory();
  }

  /** Opens the file that a flag names, and gives the function that writes a packet to it. */
  output(flag: string, name: string): (packet: Uint8Array, microseconds: number) => void {
    if (name === "") throw new CliError(`${flag} needs the name of a file`, 2);
    const path = name === "-" ? "/dev/stdout" : name;
    const rival = this.claimed.find(([, other]) => isSameFile(path, other));
    if (rival) throw new CliError(`${flag} names ${rival[0]}, which would be lost. Choose another file`, 2);
    this.claimed.push([`the same file as ${flag}`, path]);
    if (isSameInode(statsOf(path), fstatSync(process.stdout.fd))) {
      if (this.json) throw new CliError(`${flag} and --json cannot both use standard output`, 2);
      this.reportStream = process.stderr;
    }
    const writer = new PcapWriter(path);
    this.writers.push(writer);
    return (packet, microseconds) => writer.write(packet, microseconds);
  }

  /** Runs the work, and then keeps its files if `succeeded` says so. */
  async run<Result>(work: () => Promise<Result>, succeeded?: (result: Result) => boolean): Promise<Result> {
    const interrupted = (signal: NodeJS.Signals): void => {
      this.cleanUp();
      process.kill(process.pid, signal);
    };
    for (const signal of SIGNALS) process.once(signal, interrupted);
    try {
      const result = await work();
      if (succeeded?.(result) ?? true) {
        for (const writer of this.writers) writer.flush();
        for (const writer of this.writers) writer.commit();
      }
      return result;
    } catch (error) {
      throw error instanceof CaptureError ? new CliError(error.message, error instanceof WriteFailure ? 1 : 2) : error;
    } finally {
      for (const signal of SIGNALS) process.off(signal, interrupted);
      this.cleanUp();
    }
  }

  private cleanUp(): void {
    this.progress.clear();
    for (const writer of this.writers) writer.discard();
  }
}

/** A file that cannot be examined is reported when it is opened. */
function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function isSameFile(a: string, b: string): boolean {
  const stats = statsOf(a);
  return stats ? isSameInode(stats, statsOf(b)) : resolve(a) === resolve(b);
}

/** Devices such as /dev/null can be shared. */
function isSameInode(a: Stats | undefined, b: Stats | undefined): boolean {
  return a !== undefined && !a.isCharacterDevice() && a.dev === b?.dev && a.ino === b.ino;
}
