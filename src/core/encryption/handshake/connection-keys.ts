import type { SessionKeySource } from "../../l2tp/key-exchange.js";
import { derive, KeyChain } from "../kdf.js";
import { encryptionAvp } from "./encryption-avp.js";
import type { Split } from "./noise.js";

/**
 * A chain for each direction, which steps with each ICRQ or ICRP that goes that way. So no key can recur whatever
 * Session IDs are chosen, and what a connection holds cannot give the keys of sessions that it has already opened.
 */
export class ConnectionKeys implements SessionKeySource {
  readonly avps = [encryptionAvp()];
  private readonly sending: KeyChain;
  private readonly receiving: KeyChain;

  constructor({ sending, receiving }: Split) {
    this.sending = new KeyChain(sending, "sessions");
    this.receiving = new KeyChain(receiving, "sessions");
  }

  nextSending(): Buffer {
    return this.sending.next();
  }

  nextReceiving(): Buffer {
    return this.receiving.next();
  }

  erase(): void {
    this.sending.erase();
    this.receiving.erase();
  }
}

/** The start of one session direction's chain of frame keys. It erases the seed. */
export function sessionKeyOf(seed: Buffer, senderSessionId: number, receiverSessionId: number): Buffer {
  const ids = Buffer.alloc(8);
  ids.writeUInt32BE(senderSessionId, 0);
  ids.writeUInt32BE(receiverSessionId, 4);
  const key = derive(seed, "session", ids);
  seed.fill(0);
  return key;
}
