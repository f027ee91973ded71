import { type ChildProcessByStdio, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { HostError } from "../host-error.js";

/** No command of `ip`, so it is answered with an error, which tells us that all before it is done. */
const END_OF_BATCH = "end-of-batch";
const FAILED_LINE = /^Command failed -:(\d+)$/;

/** Also looks where Debian keeps programs that are off an ordinary user's PATH. */
export function findProgram(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? "").split(delimiter).filter(Boolean), "/usr/sbin", "/sbin"];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export function findIp(): string {
  const path = findProgram("ip");
  if (path === undefined)
    throw new HostError("routes need the ip command. Install iproute2 (apt-get install iproute2)");
  return path;
}

export interface IpFailure {
  command: string;
  message: string;
}

interface Batch {
  commands: readonly string[];
  firstLine: number;
  failures: IpFailure[];
  done(failures: IpFailure[] | null): void;
}

/** One long-lived `ip -batch`, since forking a process as large as ours would stall the calls at each change. */
export class IpSession {
  private child: ChildProcessByStdio<Writable, null, Readable> | undefined;
  private batches: Batch[] = [];
  private nextLine = 1;

  /** Rules name their IP version only on the command line, so each version needs a session. */
  constructor(private readonly family: 4 | 6) {}

  /** Runs every command, and gives those that failed. They must be safe to repeat. */
  async run(commands: readonly string[]): Promise<IpFailure[]> {
    if (commands.length === 0) return [];
    // systemd signals all of a service's processes at once, so `ip` may die just as we tidy up.
    const failures = (await this.submit(commands)) ?? (await this.submit(commands));
    return failures ?? [{ command: commands[0]!, message: "ip ended before it had finished" }];
  }

  close(): void {
    this.child?.stdin.end();
  }

  private submit(commands: readonly string[]): Promise<IpFailure[] | null> {
    const child = (this.child ??= this.start());
    return new Promise((done) => {
      this.batches.push({ commands, firstLine: this.nextLine, failures: [], done });
      this.nextLine += commands.length + 1;
      child.stdin.write(`${commands.join("\n")}\n${END_OF_BATCH}\n`);
    });
  }

  private start(): ChildProcessByStdio<Writable, null, Readable> {
    const child = spawn(findIp(), [`-${this.family}`, "-force", "-batch", "-"], {
      stdio: ["pipe", "ignore", "pipe"],
      // Out of reach of the terminal's Ctrl-C. It ends when its input does.
      detached: true,
    });
    let said: string[] = [];
    createInterface({ input: child.stderr }).on("line", (line) => {
      const failed = FAILED_LINE.exec(line);
      if (!failed) return void said.push(line);
      this.noteFailure(Number(failed[1]), said.join(" "));
      said = [];
    });
    // Either failure is followed by "close".
    child.on("error", () => {});
    child.stdin.on("error", () => {});
    child.on("close", () => {
      this.child = undefined;
      this.nextLine = 1;
      for (const batch of this.batches.splice(0)) batch.done(null);
    });
    return child;
  }

  private noteFailure(line: number, message: string): void {
    const batch = this.batches[0]!;
    const command = batch.commands[line - batch.firstLine];
    if (command === undefined) this.batches.shift()!.done(batch.failures);
    else batch.failures.push({ command, message });
  }
}
