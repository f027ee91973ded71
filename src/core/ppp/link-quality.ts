import { LossMeter } from "./loss-meter.js";

/** The Link-Quality-Report's fields, four octets each, in order (RFC 1989 §2.6). */
const FIELDS = [
  "magicNumber",
  "lastOutLqrs",
  "lastOutPackets",
  "lastOutOctets",
  "peerInLqrs",
  "peerInPackets",
  "peerInDiscards",
  "peerInErrors",
  "peerInOctets",
  "peerOutLqrs",
  "peerOutPackets",
  "peerOutOctets",
] as const;

type Report = Record<(typeof FIELDS)[number], number>;

export const REPORT_BYTES = 4 * FIELDS.length;

/** After this many old reports in a row, it is our idea of the newest that is wrong. */
const MAX_STALE_REPORTS = 3;

function readReport(packet: Buffer): Report {
  return Object.fromEntries(FIELDS.map((field, index) => [field, packet.readUInt32BE(4 * index)])) as Report;
}

function writeReport(report: Report): Buffer {
  const packet = Buffer.alloc(REPORT_BYTES);
  FIELDS.forEach((field, index) => packet.writeUInt32BE(report[field] >>> 0, 4 * index));
  return packet;
}

/** Measures the loss in both directions with RFC 1989's reports. The caller counts frames and says when to report. */
export class LinkQualityMonitor {
  private readonly outbound = new LossMeter();
  private readonly inbound = new LossMeter();
  private outLqrs = 0;
  private inLqrs = 0;
  private staleReports = 0;
  /** The peer's newest report, and our counters when it came: the RFC's SaveIn fields. */
  private newest: { report: Report; inLqrs: number; inPackets: number; inOctets: number } | null = null;

  get outboundLoss(): number | null {
    return this.outbound.share;
  }

  get inboundLoss(): number | null {
    return this.inbound.share;
  }

  get outboundLost(): number {
    return this.outbound.lost;
  }

  get peerOutPackets(): number {
    return this.newest?.report.peerOutPackets ?? 0;
  }

  /** The counts include the report itself. */
  report(magic: number, outPackets: number, outOctets: number): Buffer {
    const { newest } = this;
    return writeReport({
      magicNumber: magic,
      lastOutLqrs: newest?.report.peerOutLqrs ?? 0,
      lastOutPackets: newest?.report.peerOutPackets ?? 0,
      lastOutOctets: newest?.report.peerOutOctets ?? 0,
      peerInLqrs: newest?.inLqrs ?? 0,
      peerInPackets: newest?.inPackets ?? 0,
      peerInDiscards: 0,
      peerInErrors: 0,
      peerInOctets: newest?.inOctets ?? 0,
      peerOutLqrs: ++this.outLqrs,
      peerOutPackets: outPackets,
      peerOutOctets: outOctets,
    });
  }

  /** The counts include the report itself. False if it is malformed. */
  receive(packet: Buffer, inPackets: number, inOctets: number, now: number): boolean {
    if (packet.length < REPORT_BYTES) return false;
    const report = readReport(packet);
    this.inLqrs++;
    const stale = this.newest !== null && ((report.peerOutLqrs - this.newest.report.peerOutLqrs) | 0) <= 0;
    if (stale && ++this.staleReports <= MAX_STALE_REPORTS) return true;

    this.staleReports = 0;
    this.newest = { report, inLqrs: this.inLqrs, inPackets, inOctets };
    this.inbound.read(report.peerOutPackets, inPackets, now);
    // §2.8: until the peer has had a report of ours, the LastOut fields are indeterminate.
    if (report.peerInLqrs !== 0) this.outbound.read(report.lastOutPackets, report.peerInPackets, now);
    return true;
  }
}
