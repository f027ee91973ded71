import { PacketBatch } from "../../../src/core/packet/batch.js";
import { copyBytes, ViewCache, viewOf } from "../../../src/core/packet/bytes.js";
import type { WanFrame } from "../../../src/core/trunk/io.js";
import type { Scheme } from "../../../src/core/trunk/settings.js";
import { Trunk } from "../../../src/core/trunk/trunk.js";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";

const ADDRESSES = [
  { host: "192.0.2.1", port: 0 },
  { host: "192.0.2.2", port: 0 },
] as const;

/** Two trunks with nothing between them but a buffer, so that what is measured is their own work. */
export class BackToBack {
  readonly ends: Trunk[];
  delivered = 0;
  private readonly restored = new PacketBatch((batch) => (this.delivered += batch.count));
  private readonly wire = Buffer.alloc(1 << 22);
  private readonly wireView = viewOf(this.wire);
  private readonly views = [new ViewCache(), new ViewCache()];
  /** For each frame on the wire, where it ends and who sent it. */
  private readonly frames = new Int32Array(1 << 16);
  private count = 0;

  constructor(scheme: Scheme) {
    const random = new SeededRandom(1).bytes;
    this.ends = [0, 1].map(
      (side) =>
        new Trunk(
          { hostName: `end-${side}`, secret: "a benchmark", routes: ["10.0.0.0/8"], compression: { scheme } },
          { random, restored: this.restored, transmit: (frame) => this.carry(frame, side) },
        ),
    );
    this.ends[0]!.dial(ADDRESSES[1], 0);
    this.run(0);
  }

  /** Fires the timers that are due, and delivers frames until the wire is empty. */
  run(now: number): void {
    const { ends, frames } = this;
    if (ends[0]!.deadline <= now) ends[0]!.tick(now);
    if (ends[1]!.deadline <= now) ends[1]!.tick(now);
    for (let index = 0, start = 0; index < this.count; start = frames[index]!, index += 2) {
      const side = frames[index + 1]!;
      ends[1 - side]!.receive(this.wire, start, frames[index]!, ADDRESSES[side]!, now);
    }
    this.count = 0;
    this.restored.flush();
  }

  private carry({ bytes, start, end }: WanFrame, side: number): void {
    const at = this.count === 0 ? 0 : this.frames[this.count - 2]!;
    copyBytes(this.views[side]!.of(bytes), start, end, this.wireView, at);
    this.frames[this.count++] = at + end - start;
    this.frames[this.count++] = side;
  }
}
