import { appendFileSync, closeSync, constants, fchmodSync, openSync } from "node:fs";
import { causeOf } from "../../config/file/text-file.js";
import { HostError } from "../../host/host-error.js";
import type { Logger } from "../loop/limited-log.js";

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_WRONLY } = constants;
const OWNER_ONLY = 0o600;

/** Where the keys of encrypted sessions go, for `tcrtp decode --keys`. Sessions are few, so each is written at once. */
export class KeyLogFile {
  private readonly descriptor: number;

  constructor(
    private readonly path: string,
    private readonly log: Logger,
  ) {
    try {
      this.descriptor = openSync(path, O_WRONLY | O_APPEND | O_CREAT | O_NOFOLLOW | O_NONBLOCK, OWNER_ONLY);
      fchmodSync(this.descriptor, OWNER_ONLY);
    } catch (error) {
      throw new HostError(`keyLogFile ${path} cannot be opened: ${causeOf(error)}`);
    }
  }

  readonly write = (line: string): void => {
    const { path, log } = this;
    try {
      appendFileSync(this.descriptor, `${line}\n`);
      log.warn({ path }, "A SESSION'S KEY WAS LOGGED: whoever has the file can hear its calls");
    } catch (error) {
      log.error({ path, cause: causeOf(error) }, "the key log could not be written");
    }
  };

  close(): void {
    closeSync(this.descriptor);
  }
}
