import { formatAddress } from "../../core/packet/address.js";
import { viewOf } from "../../core/packet/bytes.js";
import type { DropReason } from "../../core/packet/drops.js";
import { addressBytes, destinationAt, DONT_FRAGMENT, ipVersion } from "../../core/packet/ip.js";
import type { Flushable } from "../loop/packet-loop.js";
import type { Services } from "./services.js";
import { Unsent } from "./unsent.js";

/** Sends packets that came to the TUN device on by the plain route, doing what a router would with those too large. */
export class Bypass implements Flushable {
  /** Those that the kernel took. */
  packets = 0;
  readonly unsent = new Unsent();
  /** Refusals arrive in the middle of a flush, when nothing may be queued. */
  private readonly oversize: Buffer[] = [];

  /** `reason` is what a packet is counted as when there is no plain route. */
  constructor(
    private readonly services: Services,
    private readonly reason: DropReason,
    private readonly drop: (reason: DropReason) => void,
  ) {}

  send(bytes: Buffer, start: number, end: number): void {
    this.packets++;
    this.services.plain.send(bytes, start, end, this.refused);
  }

  flush(): void {
    const { plain, tun } = this.services;
    for (const packet of this.oversize.splice(0)) {
      const view = viewOf(packet);
      const to = destinationAt(view, 0);
      const route = plain.lookUp(formatAddress(packet.subarray(to, to + addressBytes(view, 0))));
      if (route && ipVersion(view, 0) === 4 && !(view.getUint16(6) & DONT_FRAGMENT)) {
        this.packets++;
        this.unsent.add(-1, -packet.length);
        plain.sendInFragments(packet, 0, packet.length, route.mtu, this.fragmentRefused);
        continue;
      }
      this.drop("too_big");
      if (route) tun.refuseAsTooBig(packet, 0, packet.length, route.mtu, performance.now());
    }
  }

  private readonly fragmentRefused = (_code: string, { length }: Buffer): void => {
    this.unsent.add(1, length);
    this.drop("send_failed");
  };

  private readonly refused = (code: string, packet: Buffer): void => {
    this.packets--;
    this.unsent.add(1, packet.length);
    if (code !== "EMSGSIZE") return this.drop(code === "ENOBUFS" || code === "EAGAIN" ? "send_failed" : this.reason);
    this.oversize.push(Buffer.from(packet));
    this.services.loop.flushLater(this);
  };
}
