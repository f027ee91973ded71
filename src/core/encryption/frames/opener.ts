import { decrypt } from "../aead.js";
import { associatedData, epochIn, numberIn, SEAL_BYTES, SEAL_HEADER_BYTES } from "./format.js";
import { ReceivingKeys } from "./receiving-keys.js";
import { ReplayWindow } from "./replay-window.js";

export type Refusal = "malformed_frame" | "replayed_frame" | "no_key" | "bad_tag";

/** Opens the frames of one direction of one session. Nothing moves until a frame's tag has proved right. */
export class Opener {
  /** The full number of the frame that was opened last. */
  number = -1;
  readonly keys: ReceivingKeys;
  private readonly window = new ReplayWindow();

  constructor(
    sessionKey: Buffer,
    private readonly sessionId: number,
  ) {
    this.keys = new ReceivingKeys(sessionKey);
  }

  /** Takes what follows the Session ID, and leaves it as it is. Gives the PPP frame. */
  open(bytes: Buffer, start: number, end: number, now: number): Buffer | Refusal {
    if (end - start <= SEAL_BYTES) return "malformed_frame";
    const { keys, window } = this;
    const header = bytes.readInt32BE(start);
    const number = numberIn(header, window.newest);
    if (!window.isFresh(number)) return "replayed_frame";
    const epoch = epochIn(header, keys.newest);
    const key = keys.of(epoch);
    if (key === null) return "no_key";
    const frame = decrypt(key, number, associatedData(this.sessionId, header), bytes, start + SEAL_HEADER_BYTES, end);
    if (frame === null) return "bad_tag";

    window.accept(number);
    keys.proven(epoch, now);
    this.number = number;
    return frame;
  }
}
