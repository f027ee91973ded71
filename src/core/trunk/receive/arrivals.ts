import type { FlowTable } from "../../compression/flows/flow-table.js";
import { isVoice } from "../../compression/flows/flow.js";
import type { PacketScreen } from "../../packet/batch.js";
import type { DropCounters } from "../../packet/drops.js";
import { addressBytes, sourceAt } from "../../packet/ip.js";
import { ParsedPacket } from "../../packet/parsed-packet.js";
import { parsePrefix, PrefixTable } from "../../packet/prefix.js";
import type { Traffic } from "../counters/traffic-counters.js";

/** The last step for a restored packet: its source is checked, and it is counted under its flow. */
export class Arrivals implements PacketScreen {
  now = 0;
  /** Whether the frame has waited too long for its voice to be of use. */
  stale = false;
  private sources: PrefixTable<true> | null = null;
  private readonly packet = new ParsedPacket();

  constructor(
    private readonly flows: FlowTable,
    private readonly traffic: Traffic,
    private readonly drops: DropCounters,
  ) {}

  setRoutes(routes: readonly string[] | undefined): void {
    const sources = new PrefixTable<true>();
    for (const route of routes ?? []) {
      const prefix = parsePrefix(route);
      if (prefix === null) throw new RangeError(`routes: "${route}" is not a prefix such as 10.2.0.0/16`);
      sources.set(prefix, true);
    }
    this.sources = routes === undefined ? null : sources;
    for (const flow of this.flows.flows) flow.admitted = false;
  }

  passes(view: DataView, start: number, end: number, wireBytes: number, payloadSavedBytes: number): boolean {
    const { packet, flows } = this;
    packet.read(view, start, end);
    let flow = packet.udp ? flows.find(packet) : null;
    if (this.stale && packet.udp && isVoice(packet, flow)) {
      this.drops.stale_voice++;
      return false;
    }
    if (flow === null || !flow.admitted) {
      if (this.sources !== null && !this.sources.lookup(view, sourceAt(view, start), addressBytes(view, start))) {
        this.drops.source_not_allowed++;
        return false;
      }
      if (packet.udp) flow ??= flows.create(packet, this.now);
      if (flow !== null) flow.admitted = true;
    }
    if (flow !== null) {
      flows.observe(flow, packet, this.now);
      flow.wireBytes += wireBytes;
      flow.payloadSavedBytes += payloadSavedBytes;
    }
    this.traffic.plainPackets++;
    this.traffic.plainBytes += end - start;
    return true;
  }
}
