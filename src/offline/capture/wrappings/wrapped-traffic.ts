import type { CaptureRecord } from "../records.js";
import { isWrapping } from "./names.js";
import { Unwrapper } from "./unwrapper.js";

/** How many of the sought packets this one adds. More than one, if it shows what earlier ones were. */
export type Seeker = (packet: CaptureRecord) => number;

/** Looks into the wrappings that stay on, to tell the user what `--unwrap` would find. It changes no packet. */
export class WrappedTraffic {
  /** The sought packets, by the name of each wrapping around them. */
  readonly found: Record<string, number> = {};
  private readonly unwrapper = new Unwrapper("all");
  private readonly layers: string[] = [];

  constructor(private readonly seek: Seeker) {}

  observe(packet: CaptureRecord): void {
    if (this.layers.length > 0) this.layers.length = 0;
    this.unwrapper.push(packet, this.layers);
    this.drain();
  }

  end(): void {
    this.unwrapper.end();
    this.drain();
  }

  private drain(): void {
    const { unwrapper, found } = this;
    for (let packet = unwrapper.next(); packet; packet = unwrapper.next()) {
      const count = unwrapper.layers.length > 0 ? this.seek(packet) : 0;
      if (count === 0) continue;
      unwrapper.layers.forEach((name, index, layers) => {
        if (isWrapping(name) && layers.indexOf(name) === index) found[name] = (found[name] ?? 0) + count;
      });
    }
  }
}
