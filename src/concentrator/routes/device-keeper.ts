import { IPV6_MIN_MTU } from "../../core/packet/ip.js";
import type { Native } from "../../host/addon/native.js";
import { HostError } from "../../host/host-error.js";
import { refuse, type Routing } from "../../host/routing/installer.js";
import type { HostSurvey } from "../../host/routing/survey.js";
import { QUEUE_PACKETS } from "../../host/tun/device.js";
import type { TunPort } from "../lan/tun-port.js";
import type { HostFault } from "./host-fault.js";
import type { Repairs } from "./repairs.js";

/** Even loose reverse-path filtering turns strict on a device without an address. This one is never a source. */
const DEVICE_ADDRESS = "127.41.70.1";

/** Makes the TUN device, and keeps it as it was made. */
export class DeviceKeeper {
  /** Why it is not in order, as of the last `mend`. */
  fault: HostFault | undefined = undefined;
  /** Zero while no device is wanted. */
  mtu = 0;
  /** Tells our device from another that has taken its name. */
  private index: number | undefined = undefined;

  constructor(
    private readonly name: string,
    private readonly port: TunPort,
    private readonly routing: Routing,
    private readonly repairs: Repairs,
    private readonly lost: () => void,
  ) {}

  get isWanted(): boolean {
    return this.mtu > 0;
  }

  open(native: Native): void {
    this.port.open(native, this.name, this.lost);
    this.routing.forgetDevice();
    this.index = undefined;
  }

  async setMtu(mtu: number): Promise<void> {
    if (this.port.isOpen) await this.configure(mtu);
    this.mtu = mtu;
  }

  close(): void {
    this.port.close();
    this.mtu = 0;
    this.fault = undefined;
  }

  /** Gives whether it changed anything, after which the survey is out of date. */
  async mend(native: Native, survey: HostSurvey): Promise<boolean> {
    const flaw = this.isWanted ? this.flawIn(survey) : undefined;
    if (flaw === undefined) {
      this.fault = undefined;
      return false;
    }
    const what = `the TUN device ${this.name} ${flaw}`;
    if (!this.repairs.mayRepair(this.name, performance.now())) {
      this.fault = { cause: "device", reason: `${what}, and something keeps undoing the repair` };
      return false;
    }
    try {
      if (!this.isOurs(survey)) {
        this.port.close();
        this.open(native);
      } else if (survey.device!.mtu < IPV6_MIN_MTU) {
        // The kernel has forgotten the device's IPv6 settings, and they can be made again only while it is down.
        await this.routing.run([`link set dev ${this.name} down`]);
      }
      await this.configure(this.mtu);
    } catch (error) {
      if (!(error instanceof HostError)) throw error;
      this.fault = { cause: "device", reason: `${what}: ${error.message}` };
      return false;
    }
    this.fault = undefined;
    this.repairs.note("device", this.name, what, performance.now());
    return true;
  }

  private isOurs({ device }: HostSurvey): boolean {
    return this.port.isOpen && device !== undefined && device.index === (this.index ??= device.index);
  }

  private flawIn(survey: HostSurvey): string | undefined {
    if (!this.isOurs(survey)) return "was deleted or renamed";
    const { up, carrier, mtu, queuePackets, enslaved } = survey.device!;
    if (!up) return "was set down";
    if (!carrier) return "lost its carrier";
    if (mtu !== this.mtu) return `was given an MTU of ${mtu}`;
    if (queuePackets < QUEUE_PACKETS) return `was given a queue of ${queuePackets} packets`;
    if (enslaved) return "was given a master";
    return survey.deviceAddresses.includes(DEVICE_ADDRESS) ? undefined : "lost its address";
  }

  private async configure(mtu: number): Promise<void> {
    const set = `link set dev ${this.name}`;
    // With no link-local address, the kernel does not solicit routers on it. That fails where IPv6 is turned off, and
    // an older kernel has no say over the carrier.
    await this.routing.run([`${set} mtu ${mtu}`, `${set} addrgenmode none`, `${set} carrier on`]);
    refuse(
      await this.routing.run([
        `${set} nomaster multicast off txqueuelen ${QUEUE_PACKETS} mtu ${mtu} up`,
        `address replace ${DEVICE_ADDRESS}/32 scope host dev ${this.name}`,
      ]),
    );
  }
}
