// What a working trunk carries in one direction: calls that come and go, each on a clock of its own, with RTCP.
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { type Timed, TimeQueue } from "../../../src/offline/sim/time-queue.js";
import { Call, type Codec, type SentPacket } from "./call.js";
import { Gateway, ID_HABITS, type IdHabit } from "./gateway.js";
import { type RestlessKind, RESTLESSNESS } from "./restless.js";
import { speechOf } from "./speech.js";

export interface OfficeHour {
  /** Lines, each of which is busy but for a moment between two calls. */
  calls: number;
  seconds: number;
  /** The lines' first calls begin within this time. */
  rampSeconds: number;
  /** With "mixed", each of the four gateways has a different habit. */
  ids: IdHabit | "mixed";
  silences: boolean;
  /** The mean of the senders' lateness. */
  jitterMs: number;
  /** A voice such as "en" makes the calls G.711. Otherwise they are G.729. */
  speech?: string | undefined;
  /** The size of a G.729 call's payload. */
  payloadBytes: number;
  restless?: RestlessKind | undefined;
  /** The first three octets of the gateways' addresses. */
  networks: readonly [near: string, far: string];
  seed: number;
}

export const USUAL_HOUR: Readonly<OfficeHour> = {
  calls: 100,
  seconds: 60,
  rampSeconds: 3,
  ids: "per-call",
  silences: false,
  jitterMs: 1,
  payloadBytes: 20,
  networks: ["198.51.100", "203.0.113"],
  seed: 1,
};

export const PACKET_TIME_MS = 20;
const MEAN_CALL_MS = 90_000;
const MEAN_PAUSE_MS = 250;
const [MEAN_TALK_MS, MEAN_SILENCE_MS] = [1000, 1350];
const MEAN_REPORT_MS = 5000;
/** A crystal's tolerance. */
const CLOCK_ERROR = 100e-6;
const [PCMA, G729] = [8, 18];

/** The packets in the order of their times. The same options give the same bytes. */
export function* officeHour(options: Partial<OfficeHour> = {}): Generator<SentPacket> {
  const hour = { ...USUAL_HOUR, ...options };
  const { ids, networks, speech, payloadBytes } = hour;
  const random = new SeededRandom(hour.seed);
  const codec: Codec = speech
    ? { payloadType: PCMA, payloadBytes: 160, speech: speechOf(speech) }
    : { payloadType: G729, payloadBytes };
  const gateways = ID_HABITS.map((habit, index) => {
    const [near, far] = networks.map((network) => `${network}.${11 + index}`);
    return new Gateway(near!, far!, ids === "mixed" ? habit : ids, random.fork());
  });
  const lines = new TimeQueue<Line>();
  while (lines.size < hour.calls) lines.add(new Line(hour, gateways, codec, random.fork()));
  while (lines.nextTime < 1000 * hour.seconds) {
    const line = lines.take();
    const sent = line.step();
    lines.add(line);
    if (sent) yield sent;
  }
}

/** One call after another. */
class Line implements Timed {
  time = 0;
  order = 0;
  private call!: Call;
  private periodMs = 0;
  private sampledAt = 0;
  private hangsUpAt = 0;
  private reportsAt = 0;
  private talking = true;
  private turnsAt = 0;

  constructor(
    private readonly hour: OfficeHour,
    private readonly gateways: Gateway[],
    private readonly codec: Codec,
    private readonly random: SeededRandom,
  ) {
    this.dial(1000 * hour.rampSeconds * random.fraction());
  }

  /** Sends what is due at `time`, if anything, and moves that on. */
  step(): SentPacket | undefined {
    const { random, call, time } = this;
    if (time >= this.reportsAt) {
      this.reportsAt = time + MEAN_REPORT_MS * (0.5 + random.fraction());
      return call.report(time);
    }
    if (time >= this.turnsAt) {
      this.talking = !this.talking;
      this.turnsAt = time + random.exponential(this.talking ? MEAN_TALK_MS : MEAN_SILENCE_MS);
    }
    const sent = this.talking ? call.speak(time, this.sampledAt) : void call.keepSilent();
    if (time >= this.hangsUpAt) this.dial(time + PACKET_TIME_MS + random.exponential(MEAN_PAUSE_MS));
    else this.sampleAt(this.sampledAt + this.periodMs);
    return sent;
  }

  private dial(at: number): void {
    const { random, hour } = this;
    const restlessness = hour.restless && RESTLESSNESS[hour.restless](random);
    this.call = new Call(random.pick(this.gateways), this.codec, random, restlessness);
    this.periodMs = PACKET_TIME_MS * (1 + CLOCK_ERROR * (2 * random.fraction() - 1));
    this.hangsUpAt = at + random.exponential(MEAN_CALL_MS);
    this.reportsAt = at + MEAN_REPORT_MS * random.fraction();
    this.talking = true;
    this.turnsAt = hour.silences ? at + random.exponential(MEAN_TALK_MS) : Infinity;
    this.sampleAt(at);
  }

  /** A late packet holds back the next, as a sender does not reorder its own. */
  private sampleAt(at: number): void {
    this.sampledAt = at;
    this.time = Math.max(this.time, at + this.random.exponential(this.hour.jitterMs));
  }
}
