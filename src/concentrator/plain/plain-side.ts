import { ViewCache } from "../../core/packet/bytes.js";
import type { Family, Native } from "../../host/addon/native.js";
import { HostError } from "../../host/host-error.js";
import { lookUpPlainRoute, PlainRoute, type Refused } from "../../host/sockets/plain-route.js";
import type { PacketLoop } from "../loop/packet-loop.js";
import { fragmentIpv4, type FragmentSink } from "./fragments.js";

/** Sends whole IP packets by the route that the host would use without us. */
export class PlainSide implements FragmentSink {
  private ipv4: PlainRoute | undefined = undefined;
  private ipv6: PlainRoute | undefined = undefined;
  private readonly views = new ViewCache();
  private cutting: Buffer = Buffer.alloc(0);
  private cuttingFor: Refused = () => {};

  constructor(
    private readonly native: Native | undefined,
    private readonly mark: number,
    private readonly loop: PacketLoop,
  ) {}

  get canFragment(): boolean {
    return this.ipv4 !== undefined;
  }

  /** Throws a HostError without the privilege. */
  open(native: Native, family: Family): void {
    if (family === 4) this.ipv4 ??= new PlainRoute(native, 4, this.mark);
    else this.ipv6 ??= new PlainRoute(native, 6, this.mark);
  }

  /** For a tunnel that can do without, since it may have no privileges. */
  openIfAllowed(family: Family): void {
    try {
      if (this.native) this.open(this.native, family);
    } catch (error) {
      if (!(error instanceof HostError)) throw error;
    }
  }

  lookUp(host: string): ReturnType<typeof lookUpPlainRoute> {
    return this.native && lookUpPlainRoute(this.native, host, this.mark);
  }

  send(bytes: Buffer, start: number, end: number, refused: Refused): void {
    const route = bytes[start]! >> 4 === 4 ? this.ipv4 : this.ipv6;
    if (route === undefined) return refused("EAFNOSUPPORT", bytes.subarray(start, end));
    route.send(bytes, start, end, refused);
    this.loop.flushLater(route);
  }

  /** For IPv4. It spoils the packet. */
  sendInFragments(bytes: Buffer, start: number, end: number, mtu: number, refused: Refused): void {
    this.cutting = bytes;
    this.cuttingFor = refused;
    fragmentIpv4(this.views.of(bytes), start, end, mtu, this);
  }

  fragment(start: number, end: number): void {
    this.send(this.cutting, start, end, this.cuttingFor);
  }

  flush(): void {
    this.ipv4?.flush();
    this.ipv6?.flush();
  }

  close(): void {
    this.ipv4?.close();
    this.ipv6?.close();
    this.ipv4 = this.ipv6 = undefined;
  }
}
