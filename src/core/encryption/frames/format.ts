// A sealed frame, after the L2TP session header (docs/specs/encryption.md).
//
//    0                   1                   2                   3
//    0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
//   |  Epoch, low 8 |              Frame number, low 24             |
//   :                    The PPP frame, encrypted                   :
//   |                        Tag (16 octets)                        |
import { KeyChain } from "../kdf.js";

export { SEAL_BYTES, SEAL_HEADER_BYTES } from "./sizes.js";

/** How far a receiver can follow past the last frame that it opened. */
export const MAX_EPOCHS_AHEAD = 64;
export const MAX_FRAMES_AHEAD = 2 ** 23 - 1;

export function headerOf(epoch: number, number: number): number {
  return (epoch << 24) | (number & 0xffffff);
}

/** The epoch with the header's low bits that is nearest to `newest`. */
export function epochIn(header: number, newest: number): number {
  return newest + ((((header >>> 24) - newest) << 24) >> 24);
}

export function numberIn(header: number, newest: number): number {
  return newest + (((header - newest) << 8) >> 8);
}

const associated = Buffer.alloc(8);

/** The receiver's Session ID and the header. The next call overwrites it. */
export function associatedData(sessionId: number, header: number): Buffer {
  associated.writeUInt32BE(sessionId, 0);
  associated.writeInt32BE(header, 4);
  return associated;
}

/** The keys of epochs 0, 1, 2 and so on. */
export function frameKeysOf(sessionKey: Buffer): KeyChain {
  return new KeyChain(sessionKey, "frames");
}
