import { createHmac, timingSafeEqual } from "node:crypto";

/** HMAC-SHA-256, cut to 96 bits. */
const TAG_BYTES = 12;
const MAX_TAGS = 2;
const LABEL = Buffer.from("tcrtp paths 1");

/**
 * Signs the packets of a path session that is not sealed. A probe can redirect a tunnel, and anyone who sees a frame
 * has its cookie. As in L2TP's control messages, there is a tag for each secret, so that the ends can change one at a time.
 */
export class Signature {
  private readonly sending = Buffer.alloc(8);
  private readonly receiving = Buffer.alloc(8);

  constructor(
    inboundId: number,
    outboundId: number,
    private readonly secrets: () => readonly string[],
  ) {
    this.sending.writeUInt32BE(outboundId, 0);
    this.sending.writeUInt32BE(inboundId, 4);
    this.receiving.writeUInt32BE(inboundId, 0);
    this.receiving.writeUInt32BE(outboundId, 4);
  }

  get addedBytes(): number {
    return TAG_BYTES * this.secrets().length + 1;
  }

  /** The packet, its tags, and their count. */
  sign(packet: Buffer): Buffer {
    const tags = this.secrets().map((secret) => tagOf(secret, this.sending, packet));
    return Buffer.concat([packet, ...tags, Buffer.of(tags.length)]);
  }

  /** The packet, if one of its tags was made with one of our secrets. */
  verify(signed: Buffer): Buffer | null {
    const count = signed.at(-1) ?? 0;
    const tagsAt = signed.length - 1 - TAG_BYTES * count;
    if (count > MAX_TAGS || tagsAt < 0) return null;
    const packet = signed.subarray(0, tagsAt);
    for (const secret of this.secrets()) {
      const expected = tagOf(secret, this.receiving, packet);
      for (let at = tagsAt; at < signed.length - 1; at += TAG_BYTES) {
        if (timingSafeEqual(expected, signed.subarray(at, at + TAG_BYTES))) return packet;
      }
    }
    return null;
  }
}

function tagOf(secret: string, sessionIds: Buffer, packet: Buffer): Buffer {
  return createHmac("sha256", secret).update(LABEL).update(sessionIds).update(packet).digest().subarray(0, TAG_BYTES);
}
