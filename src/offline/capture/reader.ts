import { ipLength } from "../../core/packet/ip.js";
import { explainFileError } from "./file-errors.js";
import { FileSource } from "./file-source.js";
import { IP_FINDERS, LINK_TYPE_NAMES, NOT_IP } from "./link-layer.js";
import { CaptureParser } from "./parser.js";
import { CaptureError, type CaptureRecord } from "./records.js";
import { type Unwrap, Unwrapper } from "./wrappings/unwrapper.js";
import { type Seeker, WrappedTraffic } from "./wrappings/wrapped-traffic.js";

/** What a capture held. `records` is the sum of the counts from `packets` to `incompleteFragments`. */
export interface CaptureSummary {
  records: number;
  packets: number;
  /** ARP, CDP and the like. */
  notIp: number;
  /** IP packets of which the capture or a mirror kept only the start. */
  truncated: number;
  malformed: number;
  unknownLinkType: number;
  /** Fragments of wrappings that were put together, less the one packet that each set became. */
  joinedFragments: number;
  /** Fragments of wrappings that could not be put together. */
  incompleteFragments: number;
  /** Of `truncated`: those that were cut short before they were wrapped. */
  truncatedByMirror: number;
  /** Of `packets`: those that keep some wrappings, since they have too many. */
  tooDeep: number;
  /** Packets by the wrappings and link tags that were taken off them. */
  takenOff: Record<string, number>;
  /** The sought packets, by the wrappings that were left around them. */
  stillWrapped: Record<string, number>;
  /** The file ends in mid-record. */
  cutOff: boolean;
}

export interface ReaderOptions {
  /** The default is "mirrors". */
  unwrap?: Unwrap;
  /** What to look for in the wrappings that stay on. */
  seek?: Seeker;
}

/** Takes a record that is trimmed to its IP packet, and may change its bytes. A promise holds the reader back. */
export type PacketVisitor = (packet: CaptureRecord) => void | Promise<void>;

/** Streams the whole IP packets of a pcap or pcapng file, gzipped or not, in the file's order. */
export class CaptureReader {
  private readonly source: FileSource;
  private readonly parser = new CaptureParser();
  private readonly summary: CaptureSummary = {
    records: 0,
    packets: 0,
    notIp: 0,
    truncated: 0,
    malformed: 0,
    unknownLinkType: 0,
    joinedFragments: 0,
    incompleteFragments: 0,
    truncatedByMirror: 0,
    tooDeep: 0,
    takenOff: {},
    stillWrapped: {},
    cutOff: false,
  };
  private readonly unwrapper: Unwrapper;
  private readonly wrapped: WrappedTraffic | null;
  private readonly layers: string[] = [];
  private unknownLinkType = 0;
  private visiting = false;

  constructor(
    private readonly path: string,
    { unwrap = "mirrors", seek }: ReaderOptions = {},
  ) {
    this.source = new FileSource(path);
    this.unwrapper = new Unwrapper(unwrap);
    this.wrapped = seek && unwrap !== "all" ? new WrappedTraffic(seek) : null;
  }

  get fractionRead(): number | null {
    return this.source.fractionRead(this.parser.unparsedBytes);
  }

  /** Throws a CaptureError if the file is damaged, or holds no whole IP packet. */
  async read(visit: PacketVisitor): Promise<CaptureSummary> {
    const { parser, unwrapper } = this;
    try {
      for await (const piece of this.source.pieces()) {
        parser.push(piece);
        while (parser.next()) {
          if (!this.trimToIp(parser.record)) continue;
          unwrapper.push(parser.record, this.layers);
          for (let pause = this.visitReady(visit); pause; pause = this.visitReady(visit)) await pause;
        }
      }
      unwrapper.end();
      for (let pause = this.visitReady(visit); pause; pause = this.visitReady(visit)) await pause;
      this.sumUp();
      this.summary.cutOff = parser.finish() || this.source.cutOff;
      if (this.summary.packets === 0) throw new CaptureError(this.whyEmpty());
      return this.summary;
    } catch (error) {
      if (this.visiting) throw error;
      if (error instanceof CaptureError) throw new CaptureError(`${this.path} ${error.message}`);
      throw explainFileError(error, "read", this.path);
    }
  }

  /** Visits the packets that are ready, up to one that asks for a pause. */
  private visitReady(visit: PacketVisitor): void | Promise<void> {
    const { unwrapper, summary } = this;
    this.visiting = true;
    for (let packet = unwrapper.next(); packet; packet = unwrapper.next()) {
      const { layers } = unwrapper;
      summary.packets++;
      for (let index = 0; index < layers.length; index++) {
        const name = layers[index]!;
        if (layers.indexOf(name) === index) summary.takenOff[name] = (summary.takenOff[name] ?? 0) + 1;
      }
      this.wrapped?.observe(packet);
      const pause = visit(packet);
      if (pause) return pause;
    }
    this.visiting = false;
  }

  private sumUp(): void {
    const { summary, wrapped } = this;
    const { notIp, malformed, truncatedInside, joinedFragments, incompleteFragments, tooDeep } = this.unwrapper.counts;
    wrapped?.end();
    summary.notIp += notIp;
    summary.malformed += malformed;
    summary.truncated += truncatedInside;
    summary.truncatedByMirror = truncatedInside;
    summary.joinedFragments = joinedFragments;
    summary.incompleteFragments = incompleteFragments;
    summary.tooDeep = tooDeep;
    summary.stillWrapped = wrapped?.found ?? {};
  }

  private trimToIp(record: CaptureRecord): boolean {
    const { summary } = this;
    summary.records++;
    const findIp = IP_FINDERS.get(record.linkType);
    if (!findIp) {
      summary.unknownLinkType++;
      this.unknownLinkType = record.linkType;
      return false;
    }
    if (this.layers.length > 0) this.layers.length = 0;
    const start = findIp(record.view, record.start, record.end, this.layers);
    const length = start === NOT_IP ? 0 : ipLength(record.view, start, record.end);
    if (start === NOT_IP) summary.notIp++;
    else if (length === 0) summary.malformed++;
    else if (start + length > record.end) summary.truncated++;
    else {
      record.start = start;
      record.end = start + length;
      return true;
    }
    return false;
  }

  private whyEmpty(): string {
    const { records, truncated, truncatedByMirror, incompleteFragments, unknownLinkType, cutOff } = this.summary;
    if (truncatedByMirror > 0) return "holds only the start of each mirrored packet. Turn off the mirror's truncation";
    if (incompleteFragments > 0)
      return "holds only some fragments of each mirrored packet. Capture by host, not by port";
    if (truncated > 0) return "holds only the start of each packet. Capture whole packets, as with tcpdump -s 0";
    if (unknownLinkType > 0)
      return `has link type ${this.unknownLinkType}. Those that can be read are ${LINK_TYPE_NAMES}`;
    if (records > 0) return "holds no IP packets";
    return cutOff ? "is cut off before the end of its first packet" : "holds no packets";
  }
}
