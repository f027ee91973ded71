import { PacketBatch } from "../../src/core/packet/batch.js";
import { newDropCounters } from "../../src/core/packet/drops.js";
import { SessionReader } from "../../src/core/trunk/receive/session-reader.js";
import { moved } from "../support/hex.js";

/** Our receiving side of a session with another vendor. */
export class Reader {
  readonly session: SessionReader;
  readonly others: string[] = [];
  private readonly drops = newDropCounters();
  private readonly restored: Buffer[] = [];
  private readonly batch = new PacketBatch((batch) => {
    for (let index = 0; index < batch.count; index++) this.restored.push(Buffer.from(batch.packet(index)));
  });

  constructor({ sublayer = false, enhanced = true, defaultPid = 0x69 } = {}) {
    this.session = new SessionReader({ sublayer, senderIsTcrtp: false }, this.batch, this.drops, (protocol, packet) =>
      this.others.push(protocol.toString(16) + packet.toString("hex")),
    );
    Object.assign(this.session, { enhanced, defaultPid });
  }

  get dropped() {
    return moved(this.drops);
  }

  /** The packets that a frame gives, in hex. */
  read(frame: Buffer, now = 0): string[] {
    this.session.read(frame, 0, frame.length, now);
    this.batch.flush();
    return this.restored.splice(0).map((packet) => packet.toString("hex"));
  }
}
