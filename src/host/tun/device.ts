import type { PacketBatch } from "../../core/packet/batch.js";
import { viewOf } from "../../core/packet/bytes.js";
import { MAX_PATH_MTU } from "../../core/trunk/settings.js";
import type { Native } from "../addon/native.js";
import { checked, privilegeRemedy } from "../host-error.js";
import { transmitDrops } from "../interfaces.js";

/** Few enough that the WAN gets its turn every few milliseconds. */
export const READ_PACKETS = 512;
/** At 150,000 packets a second, this rides out a stall of 100 ms. */
export const QUEUE_PACKETS = 16_384;
/** An odd number of cache lines, so that the packets do not compete for the same ones. */
const SLOT_BYTES = 64 * (Math.ceil(MAX_PATH_MTU / 64) | 1);

const NO_DEVICE = "there is no /dev/net/tun. Run modprobe tun, or give the container --device /dev/net/tun";

export const TUN_FAILURES: Record<string, string> = {
  ENOENT: NO_DEVICE,
  ENODEV: NO_DEVICE,
  EPERM: privilegeRemedy("CAP_NET_ADMIN"),
  EACCES: "this user may not open /dev/net/tun. Run it as root, or make that file readable and writable",
  EBUSY: "it exists already. Stop the other concentrator, or change routing.device, routing.table and routing.mark",
};

/** A TUN device. It vanishes with the process, and takes its routes along. */
export class Tun {
  /** After `read`, packet i runs from `bounds[2i]` up to `bounds[2i + 1]`. */
  readonly bytes = Buffer.alloc(READ_PACKETS * SLOT_BYTES);
  readonly view = viewOf(this.bytes);
  readonly bounds = new Int32Array(2 * READ_PACKETS);
  private readonly fd: number;
  private watching = true;

  /** `readable` is told whether the device has been deleted under us. */
  constructor(
    private readonly native: Native,
    readonly name: string,
    readable: (gone: boolean) => void,
  ) {
    this.fd = checked(native.openTun(Buffer.from(name)), `make the TUN device ${name}`, TUN_FAILURES);
    native.watch(this.fd, readable);
  }

  /** Packets that the kernel dropped because we read too slowly. */
  get overflows(): number {
    return transmitDrops(this.name) ?? 0;
  }

  read(): number {
    return Math.max(0, this.native.readPackets(this.fd, this.bytes, this.bounds, SLOT_BYTES));
  }

  /** Gives how many packets the kernel refused. */
  write(batch: PacketBatch): number {
    return batch.count - this.native.writePackets(this.fd, batch.bytes, batch.bounds, batch.count);
  }

  setWatching(on: boolean): void {
    if (on !== this.watching) this.native.setWatching(this.fd, on ? 1 : 0);
    this.watching = on;
  }

  close(): void {
    this.native.close(this.fd);
  }
}
