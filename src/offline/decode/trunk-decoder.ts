import { newVoiceCounters } from "../../core/compression/scheme.js";
import { KeyLog } from "../../core/encryption/key-log.js";
import { cookieMatches, SEQUENCE_MASK, sessionHeaderBytes, sessionIdOf } from "../../core/l2tp/data/data-header.js";
import { parseControlMessage, VENDOR_NAME } from "../../core/l2tp/messages/message.js";
import { formatAddress } from "../../core/packet/address.js";
import { PacketBatch } from "../../core/packet/batch.js";
import { viewOf } from "../../core/packet/bytes.js";
import { type DropCounters, newDropCounters, nonZeroDrops } from "../../core/packet/drops.js";
import { IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, UDP_HEADER_BYTES } from "../../core/packet/ip.js";
import { compressionIn } from "../../core/ppp/compression-option.js";
import { isLinkControl } from "../../core/ppp/link.js";
import { defaultPidIn } from "../../core/ppp/ncp-options.js";
import { CONFIGURE_ACK, readOptions, readPacket } from "../../core/ppp/packet.js";
import { PID_IPCP, PID_IPV6CP, PID_LQR, PID_MUXCP, PID_REPAIR, PID_REPAIR_REPORT } from "../../core/ppp/protocols.js";
import { SessionReader } from "../../core/trunk/receive/session-reader.js";
import type { CaptureRecord } from "../capture/records.js";
import type { Seeker } from "../capture/wrappings/wrapped-traffic.js";
import { type Datagram, DatagramFinder } from "./datagrams.js";
import { type AssumedFormat, type SeenSession, SessionDirectory } from "./session-directory.js";

export interface DecodedSession {
  sessionId: number;
  source: string;
  destination: string;
  /** The sender's own words, where its greeting was captured. */
  hostName: string | null;
  vendorName: string | null;
  /** Without it, the cookie's length and the sequencing were assumed. */
  handshake: boolean;
  cookieBytes: number;
  sequencing: boolean;
  encrypted: boolean;
  frames: number;
  restored: number;
}

export interface DecodeResult {
  restored: number;
  /** The sum of `drops`, and `incompleteDatagrams`. A frame that cannot be opened counts once. */
  unrestored: number;
  drops: Partial<DropCounters>;
  /** Restored packets whose G.711 had been coded, and what that saved. */
  codedPackets: number;
  payloadSavedBytes: number;
  /** The IP lengths of the restored packets, and of the trunk's own. */
  plainBytes: number;
  trunkBytes: number;
  /** What all else saved: plain, less trunk, less `payloadSavedBytes`. */
  headerSavedBytes: number;
  /** Fragmented outer packets of which a part is missing. */
  incompleteDatagrams: number;
  /** L2TP data messages, and those of them whose session's handshake is not in the capture. */
  frames: number;
  framesWithoutHandshake: number;
  /** Frames known to be encrypted, whether or not there was a key for them. */
  encryptedFrames: number;
  controlMessages: number;
  /** IP packets that are not part of a trunk. */
  otherPackets: number;
  hiddenHandshake: boolean;
  sessions: DecodedSession[];
}

const MAX_LISTED_SESSIONS = 1000;
/** Lower PPP protocol numbers carry traffic (RFC 1661 §2). */
const FIRST_CONTROL_PROTOCOL = 0x8000;
/** They hold no packets of their own. */
const IGNORED_PROTOCOLS = [PID_LQR, PID_REPAIR, PID_REPAIR_REPORT];
/** An L2TPv3 data message over UDP begins so, on whatever port (RFC 3931 §4.1.2.1). */
const UDP_DATA_HEADER = 0x0003_0000;

/** Restores the packets of every trunk in a capture, in both directions. */
export class TrunkDecoder {
  private readonly datagrams = new DatagramFinder();
  private readonly directory: SessionDirectory;
  private readonly drops = newDropCounters();
  private readonly batch = new PacketBatch((batch) => this.deliver(batch));
  private readonly listed: SeenSession[] = [];
  private readonly counts = {
    restored: 0,
    frames: 0,
    framesWithoutHandshake: 0,
    encryptedFrames: 0,
    controlMessages: 0,
    otherPackets: 0,
  };
  private readonly bytes = { plainBytes: 0, trunkBytes: 0 };
  private readonly voice = newVoiceCounters();
  private microseconds = 0;

  /** A packet has the time of its frame, and is reused once `onRestored` returns. */
  constructor(
    private readonly assumed: AssumedFormat,
    private readonly onRestored: (packet: Buffer, microseconds: number) => void,
    private readonly keys = new KeyLog(),
  ) {
    this.directory = new SessionDirectory(assumed);
  }

  read(packet: CaptureRecord): void {
    const datagram = this.datagrams.find(packet);
    if (datagram === "pending") return;
    this.microseconds = packet.microseconds;
    if (datagram && this.readL2tp(datagram)) {
      const ipHeaderBytes = datagram.source.length === 4 ? IPV4_HEADER_BYTES : IPV6_HEADER_BYTES;
      this.bytes.trunkBytes +=
        ipHeaderBytes + (datagram.transport === "udp" ? UDP_HEADER_BYTES : 0) + datagram.payload.length;
      return;
    }
    if (datagram?.transport === "ip") this.drops.malformed_frame++;
    else this.counts.otherPackets++;
  }

  result(): DecodeResult {
    const { incomplete } = this.datagrams;
    const { codedPackets, payloadSavedBytes } = this.voice;
    return {
      ...this.counts,
      ...this.bytes,
      codedPackets,
      payloadSavedBytes,
      headerSavedBytes: this.bytes.plainBytes - this.bytes.trunkBytes - payloadSavedBytes,
      unrestored: Object.values(this.drops).reduce((sum, count) => sum + count, incomplete),
      drops: nonZeroDrops(this.drops),
      incompleteDatagrams: incomplete,
      hiddenHandshake: this.directory.sawHiddenSession,
      sessions: this.listed.map((session) => describe(session, this.isSealed(session))),
    };
  }

  /** False if it is not L2TPv3. */
  private readL2tp(datagram: Datagram): boolean {
    const { transport, payload } = datagram;
    const view = viewOf(payload);
    const id = sessionIdOf(transport, view, 0, payload.length);
    if (id <= 0) {
      const message = parseControlMessage(transport, payload);
      if (!message) return false;
      this.counts.controlMessages++;
      this.directory.follow(message, datagram);
      return true;
    }

    const cookieAt = sessionHeaderBytes(transport);
    const known = this.directory.find(id, datagram, cookieAt);
    if (!known && !isEvidentData(datagram)) return false;
    const session = known ?? this.directory.assume(id, datagram);
    this.counts.frames++;
    const sealed = this.isSealed(session);
    if (sealed) this.counts.encryptedFrames++;
    else if (session.origin === null) this.counts.framesWithoutHandshake++;
    if (session.frames++ === 0 && this.listed.length < MAX_LISTED_SESSIONS) this.listed.push(session);

    if (!session.readable) this.drops.unexpected_protocol++;
    else if (sealed) this.openFrame(session, payload, cookieAt);
    else if (cookieAt + session.cookieBytes > payload.length) this.drops.malformed_frame++;
    else if (session.cookie && !cookieMatches(view, cookieAt, session.cookie)) this.drops.bad_cookie++;
    else
      this.restore(session, (reader, now) => reader.read(payload, cookieAt + session.cookieBytes, payload.length, now));
    return true;
  }

  private isSealed({ sealed, origin, id }: SeenSession): boolean {
    return sealed || (origin === null && this.keys.has(id));
  }

  private openFrame(session: SeenSession, payload: Buffer, start: number): void {
    const opened = this.keys.open(session.id, payload, start, payload.length);
    if (typeof opened === "string") return void this.drops[opened]++;
    const { frame, number } = opened;
    this.restore(session, (reader, now) => reader.readFrame(frame, 0, frame.length, number & SEQUENCE_MASK, now));
  }

  private restore(session: SeenSession, read: (reader: SessionReader, now: number) => void): void {
    const before = this.counts.restored;
    read((session.reader ??= this.newReader(session)), this.microseconds / 1000);
    this.batch.flush();
    session.restored += this.counts.restored - before;
  }

  private newReader(session: SeenSession): SessionReader {
    const { sublayer, sender, origin } = session;
    const sealed = this.isSealed(session);
    const terms = {
      sublayer,
      sealed,
      senderIsTcrtp: sealed || sender?.vendorName === VENDOR_NAME,
      overheard: this.voice,
    };
    const reader: SessionReader = new SessionReader(terms, this.batch, this.drops, (protocol, packet) => {
      // Without a handshake, a control protocol that we do not know is more likely a frame read in the wrong format.
      const isOtherControl =
        IGNORED_PROTOCOLS.includes(protocol) || (protocol >= FIRST_CONTROL_PROTOCOL && (sealed || origin !== null));
      if (isLinkControl(protocol)) followNegotiation(reader, protocol, packet);
      else if (!isOtherControl) this.drops.unexpected_protocol++;
    });
    reader.defaultPid = this.assumed.defaultPid;
    reader.enhanced = true;
    return reader;
  }

  private deliver(batch: PacketBatch): void {
    this.counts.restored += batch.count;
    this.bytes.plainBytes += batch.used;
    for (let index = 0; index < batch.count; index++) this.onRestored(batch.packet(index), this.microseconds);
  }
}

/** Seeks the L2TPv3 messages that a TrunkDecoder would read. */
export function trunkSeeker(): Seeker {
  const datagrams = new DatagramFinder();
  return (packet) => {
    const datagram = datagrams.find(packet);
    if (!datagram || datagram === "pending") return 0;
    const { transport, payload } = datagram;
    const isData = sessionIdOf(transport, viewOf(payload), 0, payload.length) > 0;
    return (isData ? isEvidentData(datagram) : parseControlMessage(transport, payload)) ? 1 : 0;
  };
}

/** Whether what has a Session ID is a data message, even if its session is unknown. */
function isEvidentData({ transport, onL2tpPort, payload }: Datagram): boolean {
  return transport === "ip" || onL2tpPort || payload.readUInt32BE(0) === UDP_DATA_HEADER;
}

/** A receiver asks for its options, so the Configure-Ack travels the same way as the frames that they govern. */
function followNegotiation(reader: SessionReader, protocol: number, bytes: Buffer): void {
  const packet = readPacket(bytes);
  const options = packet?.code === CONFIGURE_ACK ? readOptions(packet.data) : null;
  if (!options) return;
  const defaultPid = protocol === PID_MUXCP ? defaultPidIn(options) : null;
  if (defaultPid !== null) reader.defaultPid = defaultPid;
  if (protocol !== PID_IPCP && protocol !== PID_IPV6CP) return;
  const { compression } = compressionIn(options);
  if (compression !== "none") reader.enhanced = compression === "ecrtp";
}

function describe(session: SeenSession, encrypted: boolean): DecodedSession {
  const { id, source, destination, sender, origin, cookieBytes, sublayer, frames, restored } = session;
  return {
    sessionId: id,
    source: formatAddress(Buffer.from(source, "latin1")),
    destination: formatAddress(Buffer.from(destination, "latin1")),
    hostName: sender?.hostName ?? null,
    vendorName: sender?.vendorName ?? null,
    handshake: origin !== null,
    cookieBytes: encrypted ? 0 : cookieBytes,
    sequencing: encrypted || sublayer,
    encrypted,
    frames,
    restored,
  };
}
