import type { FrameBuffer } from "../../packet/frame-buffer.js";
import type { Decoder, Encoder, PathState, VoiceCounters } from "../scheme.js";
import { Acknowledgements } from "./acknowledgements.js";
import type { Framing } from "./format.js";
import type { DenseDecoderIo } from "./frame-decoder.js";
import { Dense1Decoder } from "./v1/decoder.js";
import { Dense1Encoder } from "./v1/encoder.js";
import { type CoderRoom, CodingShare } from "./v2/coding-share.js";
import { Dense2Decoder } from "./v2/receive/decoder.js";
import { Dense2Encoder } from "./v2/send/encoder.js";
import { VoiceSender } from "./v2/send/voice-sender.js";

export type { CoderRoom };
export const DENSE_VERSIONS: readonly number[] = [1, 2];

export type DecoderIo = Omit<DenseDecoderIo, "feedback">;

export interface DenseSurroundings {
  readonly frame: FrameBuffer;
  readonly path: PathState;
  readonly framing: Framing;
  readonly room: CoderRoom;
  readonly sent: VoiceCounters;
  readonly received: VoiceCounters;
}

/** Both halves of one session, which pass each other feedback. */
export interface DenseSession {
  readonly encoder: Encoder;
  /** Null in a version that codes no voice. */
  readonly voice: { enabled: boolean } | null;
  decoder(io: DecoderIo): Decoder;
}

export function denseSession(
  version: number,
  { frame, path, framing, room, sent, received }: DenseSurroundings,
): DenseSession {
  const acknowledgements = new Acknowledgements(path);
  if (version === 1) {
    const encoder = new Dense1Encoder(frame, path, acknowledgements, framing.sequenced);
    const feedback = { acknowledgements, receipts: encoder.receipts };
    return { encoder, voice: null, decoder: (io) => new Dense1Decoder({ ...io, feedback }) };
  }
  const voice = new VoiceSender(new CodingShare(room), sent);
  const encoder = new Dense2Encoder(frame, path, acknowledgements, voice, framing);
  const feedback = { acknowledgements, receipts: encoder.receipts };
  return { encoder, voice, decoder: (io) => new Dense2Decoder({ ...io, feedback }, received, voice.share) };
}

/** For a capture, where any version may come and there is nobody to answer. */
export function denseListeners(io: DecoderIo, received: VoiceCounters): Decoder[] {
  return [new Dense1Decoder({ ...io, feedback: null }), new Dense2Decoder({ ...io, feedback: null }, received, null)];
}
