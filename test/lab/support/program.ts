import { type ChildProcess, spawn } from "node:child_process";

export interface ProgramOptions {
  /** Added to this process's environment. */
  env?: Record<string, string>;
  cwd?: string;
  input?: string;
}

/** A child process and all that it has printed. */
export class Program {
  stdout = "";
  /** Standard output and standard error, as they came. */
  output = "";
  /** The exit status, or the name of the signal that ended it. */
  readonly exited: Promise<number | string>;
  private readonly child: ChildProcess;

  constructor(
    readonly command: readonly string[],
    { env, cwd, input }: ProgramOptions = {},
  ) {
    this.child = spawn(command[0]!, command.slice(1), { cwd, env: { ...process.env, ...env } });
    this.child.stdout!.setEncoding("utf8").on("data", (text: string) => {
      this.stdout += text;
      this.output += text;
    });
    this.child.stderr!.setEncoding("utf8").on("data", (text: string) => (this.output += text));
    // A program that exits without reading its input is judged by its exit status.
    this.child.stdin!.on("error", () => {}).end(input);
    this.exited = new Promise((resolve) => {
      this.child.on("error", (error) => resolve(error.message));
      this.child.on("close", (status, signal) => resolve(status ?? signal!));
    });
  }

  get pid(): number {
    return this.child.pid!;
  }

  get running(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  signal(signal: NodeJS.Signals): void {
    this.child.kill(signal);
  }

  stop(signal: NodeJS.Signals = "SIGTERM"): Promise<number | string> {
    this.signal(signal);
    return this.exited;
  }

  /** Its standard output, once it has exited with status 0. */
  async succeeded(): Promise<string> {
    const status = await this.exited;
    if (status !== 0) throw new Error(`${this.command.join(" ")} ended with ${status}:\n${this.output}`);
    return this.stdout;
  }
}
