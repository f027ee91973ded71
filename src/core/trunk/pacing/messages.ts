// The two messages of PID_PACING_REPORT. docs/specs/pacing.md has their diagrams.
import { crc32c } from "../../compression/dense/crc32c.js";
import { viewOf } from "../../packet/bytes.js";
import { PID_PACING_REPORT } from "../../ppp/protocols.js";

export const TICKS_PER_MS = 4;
export const MAX_AGE_TICKS = 0xffff;
export const MAX_SESSIONS = 8;
export const MAX_SAMPLES = 8;
/** How long a request holds. */
export const LEASE_MS = 3000;
export const MIN_PERIOD_MS = 100;

const [REQUEST, REPORT] = [1, 2];
const [PERIOD_AT, REQUEST_BYTES] = [1, 3];
const [CLOCK_AT, OCTETS_AT, FRAMES_AT, LOST_AT, HOLES_AT, IDLE_HOLES_AT, SESSIONS_AT] = [1, 5, 9, 13, 17, 19, 21];
const [COUNT_AT, SESSION_BYTES] = [4, 5];
const [AGE_AT, SAMPLE_BYTES] = [3, 5];
const CHECK_BYTES = 4;

export interface Request {
  type: "request";
  periodMs: number;
}

export interface Sample {
  sequence: number;
  /** How long before `clock` the frame arrived. */
  ageTicks: number;
}

/** The counters run over all sessions and wrap, so a lost report loses nothing but its samples. */
export interface Report {
  type: "report";
  /** When the newest frame arrived, in ticks of the receiver's own clock. */
  clock: number;
  octets: number;
  frames: number;
  /** It falls again when a frame comes late. */
  lost: number;
  /** Runs of missing frames, and those of them in whose place nothing arrived. */
  holes: number;
  idleHoles: number;
  sessions: { id: number; samples: Sample[] }[];
}

export type Message = Request | Report;

export function writeMessage(message: Message): Buffer {
  const bytes = message.type === "request" ? writeRequest(message) : writeReport(message);
  bytes.writeInt32BE(checkOf(bytes), bytes.length - CHECK_BYTES);
  return bytes;
}

/** "unknown" is an intact message of a type that a later version may have. */
export function readMessage(bytes: Buffer): Message | "unknown" | "bad_checksum" | "malformed_frame" {
  const end = bytes.length - CHECK_BYTES;
  if (end < 1) return "malformed_frame";
  if (bytes.readInt32BE(end) !== checkOf(bytes)) return "bad_checksum";
  if (bytes[0] === REPORT) return readReport(bytes, end) ?? "malformed_frame";
  if (bytes[0] !== REQUEST) return "unknown";
  return end === REQUEST_BYTES ? { type: "request", periodMs: bytes.readUInt16BE(PERIOD_AT) } : "malformed_frame";
}

function checkOf(bytes: Buffer): number {
  return crc32c(PID_PACING_REPORT, viewOf(bytes), 0, bytes.length - CHECK_BYTES);
}

function writeRequest({ periodMs }: Request): Buffer {
  const bytes = Buffer.alloc(REQUEST_BYTES + CHECK_BYTES);
  bytes[0] = REQUEST;
  bytes.writeUInt16BE(periodMs, PERIOD_AT);
  return bytes;
}

function writeReport(report: Report): Buffer {
  const sessionBytes = report.sessions.reduce(
    (sum, each) => sum + SESSION_BYTES + SAMPLE_BYTES * each.samples.length,
    0,
  );
  const bytes = Buffer.alloc(SESSIONS_AT + sessionBytes + CHECK_BYTES);
  bytes[0] = REPORT;
  bytes.writeUInt32BE(report.clock >>> 0, CLOCK_AT);
  bytes.writeUInt32BE(report.octets >>> 0, OCTETS_AT);
  bytes.writeUInt32BE(report.frames >>> 0, FRAMES_AT);
  bytes.writeUInt32BE(report.lost >>> 0, LOST_AT);
  bytes.writeUInt16BE(report.holes & 0xffff, HOLES_AT);
  bytes.writeUInt16BE(report.idleHoles & 0xffff, IDLE_HOLES_AT);
  let at = SESSIONS_AT;
  for (const { id, samples } of report.sessions) {
    bytes.writeUInt32BE(id, at);
    bytes[at + COUNT_AT] = samples.length;
    at += SESSION_BYTES;
    for (const { sequence, ageTicks } of samples) {
      bytes.writeUIntBE(sequence, at, AGE_AT);
      bytes.writeUInt16BE(ageTicks, at + AGE_AT);
      at += SAMPLE_BYTES;
    }
  }
  return bytes;
}

function readReport(bytes: Buffer, end: number): Report | null {
  if (end < SESSIONS_AT) return null;
  const sessions: Report["sessions"] = [];
  for (let at = SESSIONS_AT; at < end;) {
    if (at + SESSION_BYTES > end || sessions.length === MAX_SESSIONS) return null;
    const [id, count] = [bytes.readUInt32BE(at), bytes[at + COUNT_AT]!];
    at += SESSION_BYTES;
    if (count > MAX_SAMPLES || at + count * SAMPLE_BYTES > end) return null;
    const samples: Sample[] = [];
    for (; samples.length < count; at += SAMPLE_BYTES) {
      samples.push({ sequence: bytes.readUIntBE(at, AGE_AT), ageTicks: bytes.readUInt16BE(at + AGE_AT) });
    }
    sessions.push({ id, samples });
  }
  return {
    type: "report",
    clock: bytes.readUInt32BE(CLOCK_AT),
    octets: bytes.readUInt32BE(OCTETS_AT),
    frames: bytes.readUInt32BE(FRAMES_AT),
    lost: bytes.readUInt32BE(LOST_AT),
    holes: bytes.readUInt16BE(HOLES_AT),
    idleHoles: bytes.readUInt16BE(IDLE_HOLES_AT),
    sessions,
  };
}
