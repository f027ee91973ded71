// The packets of the path session (docs/specs/paths.md). Each begins with its kind.
//
//    0                   1                   2                   3
//    0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1 2 3 4 5 6 7 8 9 0 1
//   |  1: a probe   |x|x|x|x|C|T|D|L|    Path ID    | Peer's Path ID|
//   |                          Frames sent                          |
//   |                        Nonce (6 octets)                       :
//   :                               |        Echo (6 octets)        :
//   :                                                               |
//   |             Held              |    Next in    |     Loss      |
//   :    Path ID    |x|x|x|Y|U|L|Hea:  once for each of the sender's paths
//
//   | 2: a size test|    Path ID    |  Identifier   :    Padding    :
//   | 3: its answer |    Path ID    |  Identifier   |
import { MAX_PATHS } from "../path-address.js";

const Kind = { probe: 1, sizeTest: 2, sizeAnswer: 3 } as const;
const At = { flags: 1, pathId: 2, peerPathId: 3, frames: 4, nonce: 8, echo: 14, held: 20, next: 22, loss: 23 } as const;
const Flag = { lists: 1, duplicates: 2, talking: 4, copying: 8 } as const;
const EntryFlag = { hearing: 3, listed: 4, current: 8, lossy: 16 } as const;
const PROBE_BYTES = 24;
const ENTRY_BYTES = 2;
export const SIZE_BYTES = 3;
export const NONCE_BYTES = 6;

const HELD_UNITS_PER_MS = 10;
export const MAX_HELD_MS = 0xffff / HELD_UNITS_PER_MS;
const NEXT_UNIT_MS = 50;
const LOSS_UNITS = 250;
const UNMEASURED = 255;

const HEARINGS = ["heard", "overdue", "silent"] as const;
/** What one end gets on a path. "overdue" is a suspicion, and "silent" a verdict. */
export type Hearing = (typeof HEARINGS)[number];

/** What one end says of one of its paths. */
export interface PathEntry {
  readonly id: number;
  readonly hearing: Hearing;
  /** Whether it is in the sender's settings. */
  readonly listed: boolean;
  /** Whether the sender's frames take it. */
  readonly current: boolean;
  /** Whether too many of the frames that come to the sender on it are lost. */
  readonly lossy: boolean;
}

/** What each probe repeats, so that any one path can speak for all. */
export interface Outlook {
  /** Whether the sender lists further paths, and whether its `pathMode` is then duplicate. */
  readonly lists: boolean;
  readonly duplicates: boolean;
  /** The sender has voice, and leaves no long gap on its current path. */
  readonly talking: boolean;
  /** The sender is putting frames on more than one path. */
  readonly copying: boolean;
  /** In the sender's order of preference. */
  readonly entries: readonly PathEntry[];
}

export interface Probe {
  readonly kind: "probe";
  readonly outlook: Outlook;
  /** The sender's ID for the path that this probe took, and the receiver's, or zero. */
  readonly pathId: number;
  readonly peerPathId: number;
  /** The frames sent on this path, this one included, modulo 2^32. */
  readonly frames: number;
  readonly nonce: number;
  /** The newest nonce that came on this path, or zero, and how long ago. */
  readonly echo: number;
  readonly heldMs: number;
  /** The longest that the next probe on this path will be in leaving. */
  readonly nextMs: number;
  /** The share that this path has lately lost on the way to the sender. */
  readonly loss: number | null;
}

/** The path is named by the ID of the end that tests it. */
export interface SizeMessage {
  readonly kind: "sizeTest" | "sizeAnswer";
  readonly pathId: number;
  readonly identifier: number;
}

export type PathMessage = Probe | SizeMessage;

/** Null if it is malformed. */
export function readMessage(packet: Buffer): PathMessage | null {
  if (packet[0] === Kind.probe) return readProbe(packet);
  const kind = packet[0] === Kind.sizeTest ? "sizeTest" : packet[0] === Kind.sizeAnswer ? "sizeAnswer" : null;
  return kind === null || packet.length < SIZE_BYTES ? null : { kind, pathId: packet[1]!, identifier: packet[2]! };
}

export function writeSizeMessage({ kind, pathId, identifier }: SizeMessage, paddingBytes: number): Buffer {
  return Buffer.concat([Buffer.of(Kind[kind], pathId, identifier)], SIZE_BYTES + paddingBytes);
}

export function writeProbe(probe: Probe): Buffer {
  const { outlook, loss } = probe;
  const packet = Buffer.alloc(PROBE_BYTES + ENTRY_BYTES * outlook.entries.length);
  packet[0] = Kind.probe;
  packet[At.flags] =
    (outlook.lists ? Flag.lists : 0) |
    (outlook.duplicates ? Flag.duplicates : 0) |
    (outlook.talking ? Flag.talking : 0) |
    (outlook.copying ? Flag.copying : 0);
  packet[At.pathId] = probe.pathId;
  packet[At.peerPathId] = probe.peerPathId;
  packet.writeUInt32BE(probe.frames >>> 0, At.frames);
  packet.writeUIntBE(probe.nonce, At.nonce, NONCE_BYTES);
  packet.writeUIntBE(probe.echo, At.echo, NONCE_BYTES);
  packet.writeUInt16BE(Math.round(probe.heldMs * HELD_UNITS_PER_MS), At.held);
  packet[At.next] = Math.ceil(probe.nextMs / NEXT_UNIT_MS);
  packet[At.loss] = loss === null ? UNMEASURED : Math.round(loss * LOSS_UNITS);
  outlook.entries.forEach((entry, index) => writeEntry(entry, packet, PROBE_BYTES + ENTRY_BYTES * index));
  return packet;
}

function readProbe(packet: Buffer): Probe | null {
  const count = (packet.length - PROBE_BYTES) / ENTRY_BYTES;
  if (!Number.isInteger(count) || count < 1 || count > MAX_PATHS) return null;
  const entries: PathEntry[] = [];
  for (let at = PROBE_BYTES; at < packet.length; at += ENTRY_BYTES) {
    const entry = readEntry(packet, at);
    if (entry === null || entries.some(({ id }) => id === entry.id)) return null;
    entries.push(entry);
  }
  const [flags, pathId, loss] = [packet[At.flags]!, packet[At.pathId]!, packet[At.loss]!];
  if (!entries.some(({ id }) => id === pathId) || entries.filter(({ current }) => current).length !== 1) return null;
  return {
    kind: "probe",
    outlook: {
      lists: (flags & Flag.lists) !== 0,
      duplicates: (flags & Flag.duplicates) !== 0,
      talking: (flags & Flag.talking) !== 0,
      copying: (flags & Flag.copying) !== 0,
      entries,
    },
    pathId,
    peerPathId: packet[At.peerPathId]!,
    frames: packet.readUInt32BE(At.frames),
    nonce: packet.readUIntBE(At.nonce, NONCE_BYTES),
    echo: packet.readUIntBE(At.echo, NONCE_BYTES),
    heldMs: packet.readUInt16BE(At.held) / HELD_UNITS_PER_MS,
    nextMs: packet[At.next]! * NEXT_UNIT_MS,
    loss: loss > LOSS_UNITS ? null : loss / LOSS_UNITS,
  };
}

function writeEntry({ id, hearing, listed, current, lossy }: PathEntry, packet: Buffer, at: number): void {
  packet[at] = id;
  packet[at + 1] =
    HEARINGS.indexOf(hearing) |
    (listed ? EntryFlag.listed : 0) |
    (current ? EntryFlag.current : 0) |
    (lossy ? EntryFlag.lossy : 0);
}

function readEntry(packet: Buffer, at: number): PathEntry | null {
  const [id, flags] = [packet[at]!, packet[at + 1]!];
  const hearing = HEARINGS[flags & EntryFlag.hearing];
  if (id === 0 || hearing === undefined) return null;
  const has = (flag: number): boolean => (flags & flag) !== 0;
  return { id, hearing, listed: has(EntryFlag.listed), current: has(EntryFlag.current), lossy: has(EntryFlag.lossy) };
}
