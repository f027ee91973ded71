import { ipLength } from "../../core/packet/ip.js";
import { explainFileError } from "./file-errors.js";
import { FileSource } from "./file-source.js";
import { IP_FINDERS, LINK_TYPE_NAMES, NOT_IP } from "./link-layer.js";
import { CaptureParser } from "./parser.js";
import { CaptureError, type CaptureRecord } from "./records.js";

/** What a capture held. `records` is the sum of the other counts. */
export interface CaptureSummary {
  records: number;
  packets: number;
  /** ARP, CDP and the like. */
  notIp: number;
  /** IP packets of which the capture kept only the start. */
  truncated: number;
  malformed: number;
  unknownLinkType: number;
  /** The file ends in mid-record. */
  cutOff: boolean;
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
    cutOff: false,
  };
  private unknownLinkType = 0;

  constructor(private readonly path: string) {
    this.source = new FileSource(path);
  }

  get fractionRead(): number | null {
    return this.source.fractionRead(this.parser.unparsedBytes);
  }

  /** Throws a CaptureError if the file is damaged, or holds no whole IP packet. */
  async read(visit: PacketVisitor): Promise<CaptureSummary> {
    const { parser } = this;
    let visiting = false;
    try {
      for await (const piece of this.source.pieces()) {
        parser.push(piece);
        while (parser.next()) {
          if (!this.trimToIp(parser.record)) continue;
          visiting = true;
          const pause = visit(parser.record);
          if (pause) await pause;
          visiting = false;
        }
      }
      this.summary.cutOff = parser.finish() || this.source.cutOff;
      if (this.summary.packets === 0) throw new CaptureError(this.whyEmpty());
      return this.summary;
    } catch (error) {
      if (visiting) throw error;
      if (error instanceof CaptureError) throw new CaptureError(`${this.path} ${error.message}`);
      throw explainFileError(error, "read", this.path);
    }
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
    const start = findIp(record.view, record.start, record.end);
    const length = start === NOT_IP ? 0 : ipLength(record.view, start, record.end);
    if (start === NOT_IP) summary.notIp++;
    else if (length === 0) summary.malformed++;
    else if (start + length > record.end) summary.truncated++;
    else {
      summary.packets++;
      record.start = start;
      record.end = start + length;
      return true;
    }
    return false;
  }

  private whyEmpty(): string {
    const { records, truncated, unknownLinkType, cutOff } = this.summary;
    if (truncated > 0) return "holds only the start of each packet. Capture whole packets, as with tcpdump -s 0";
    if (unknownLinkType > 0)
      return `has link type ${this.unknownLinkType}. Those that can be read are ${LINK_TYPE_NAMES}`;
    if (records > 0) return "holds no IP packets";
    return cutOff ? "is cut off before the end of its first packet" : "holds no packets";
  }
}
