import { Opener, type Refusal } from "./frames/opener.js";

// One line for each direction of each session: the label, the receiver's Session ID and the session key, in hex.
const LABEL = "TCRTP_SESSION_KEY_1";
const LINE = new RegExp(`^${LABEL} +([0-9a-f]{8}) +([0-9a-f]{64})$`, "i");
/** Only its receiver keeps a Session ID unique, and only for a while. Each namesake costs a try. */
const MAX_KEYS_PER_ID = 16;

/** Without a line end. Whoever has it can read and forge that direction of the session, from its start to its end. */
export function keyLogLine(sessionId: number, sessionKey: Buffer): string {
  return `${LABEL} ${sessionId.toString(16).padStart(8, "0")} ${sessionKey.toString("hex")}`;
}

export interface OpenedFrame {
  /** The PPP frame. */
  frame: Buffer;
  number: number;
}

/** The keys of a key log, with which to open the frames of a capture in their order. */
export class KeyLog {
  /** In hex, by Session ID. Both ends log the same lines, so their logs may be joined. */
  private readonly keys = new Map<number, Set<string>>();
  private readonly openers = new Map<number, Opener[]>();

  /** Gives the fault of the first bad line, without quoting it. Empty lines and those that start with # are skipped. */
  static parse(text: string): KeyLog | string {
    const log = new KeyLog();
    for (const [index, line] of text.split("\n").entries()) {
      const trimmed = line.trim();
      if (trimmed === "" || trimmed.startsWith("#")) continue;
      const match = LINE.exec(trimmed);
      if (match === null) return `line ${index + 1} is not ${LABEL}, a session ID and a key`;
      const id = parseInt(match[1]!, 16);
      const keys = (log.keys.get(id) ?? new Set<string>()).add(match[2]!.toLowerCase());
      if (keys.size > MAX_KEYS_PER_ID)
        return `line ${index + 1} is past the limit of ${MAX_KEYS_PER_ID} keys for one session ID`;
      log.keys.set(id, keys);
    }
    return log;
  }

  /** Whether a session is sealed, where its handshake was not captured. */
  has(sessionId: number): boolean {
    return this.keys.has(sessionId);
  }

  /** Takes what follows the Session ID. */
  open(sessionId: number, bytes: Buffer, start: number, end: number): OpenedFrame | Refusal {
    let refusal: Refusal | undefined;
    for (const [index, opener] of this.openersOf(sessionId).entries()) {
      const frame = opener.open(bytes, start, end, 0);
      if (typeof frame === "string") {
        refusal ??= frame;
        continue;
      }
      // The one in use goes first, which also makes its refusal the one that is given.
      const openers = this.openersOf(sessionId);
      if (index > 0) openers.unshift(...openers.splice(index, 1));
      return { frame, number: opener.number };
    }
    return refusal ?? "no_key";
  }

  private openersOf(sessionId: number): Opener[] {
    const keys = this.keys.get(sessionId);
    if (keys === undefined) return [];
    const openers =
      this.openers.get(sessionId) ?? [...keys].map((key) => new Opener(Buffer.from(key, "hex"), sessionId));
    this.openers.set(sessionId, openers);
    return openers;
  }
}
