import type { Flow } from "../../../flows/flow.js";
import type { VoiceCounters } from "../../../scheme.js";
import type { CodingShare } from "../coding-share.js";
import { CROWD, paddingFor } from "../padding.js";
import { mayBeVoice, UNCODED, type VoiceTrial } from "./voice-trial.js";

/** The step of a lane that codes G.711 payloads, as far as the setting and the CPU allow, and keeps the count. */
export class VoiceSender {
  enabled = true;
  /** By how much the last payload shrank. */
  lastSaving = 0;
  /** Whether the open frame gets coded voice. It is decided at its first packet that could. */
  private allowed: boolean | null = null;
  private lastLength = UNCODED;
  // The open frame's G.711 packets.
  private packets = 0;
  private bytes = 0;
  private mostSamples = 0;

  constructor(
    readonly share: CodingShare,
    private readonly counters: VoiceCounters,
  ) {}

  open(): void {
    this.allowed = null;
    this.packets = this.bytes = this.mostSamples = 0;
  }

  mayCode(payloadType: number, samples: number): boolean {
    return this.enabled && mayBeVoice(payloadType, samples);
  }

  /** Gives the length of what is then in CODED, or UNCODED. A packet that found no room is not coded twice. */
  code(
    trial: VoiceTrial,
    payloadType: number,
    source: DataView,
    at: number,
    samples: number,
    isRetry: boolean,
    now: number,
  ): number {
    if (isRetry && this.lastLength !== UNCODED) return this.lastLength;
    if ((this.allowed ??= this.share.allowsFrame(now)))
      return (this.lastLength = trial.code(payloadType, source, at, samples));
    if (!isRetry && trial.expectsVoice(payloadType)) this.counters.sparedPackets++;
    return (this.lastLength = UNCODED);
  }

  /** A packet has joined the frame, and took `taken` bytes of it. That voice did not shrink says something too. */
  note(flow: Flow, samples: number, coded: number, taken: number, isVoice: boolean): void {
    this.lastLength = UNCODED;
    this.lastSaving = coded === UNCODED ? 0 : samples - coded;
    if (coded === UNCODED && !isVoice) return;
    this.packets++;
    this.bytes += taken;
    this.mostSamples = Math.max(this.mostSamples, samples);
    if (coded === UNCODED) return;
    flow.payloadSavedBytes += this.lastSaving;
    this.counters.codedPackets++;
    this.counters.payloadSavedBytes += this.lastSaving;
  }

  /** These two are for the open frame, if it is to be sealed. */
  get needsPadding(): boolean {
    return this.packets > 0 && this.packets < CROWD;
  }

  get padding(): number {
    return paddingFor(this.packets, this.bytes, this.mostSamples);
  }
}
