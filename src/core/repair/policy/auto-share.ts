import { WINDOW_MS } from "../code/encoding-window.js";
import { MAX_WINDOW_FRAMES } from "../code/repair-frame.js";

/** One repair frame for each frame of voice is worth sending if it saves this share of the voice. */
const PRICE = 0.0055;
const MAX_SHARE = 2;
/** Long bursts would take any amount, so the share stays within this many times the root of the loss. */
const BURST_BOUND = 3.7;
/** Windows overlap, so a window mends as well as a block that is this much longer. */
const BLOCK_PER_WINDOW = 1.4;
/** At a low frame rate, a shorter block would be too coarse to show that a little repair is better than none. */
const MIN_BLOCK_FRAMES = 2;

/**
 * How many repair frames `repair: auto` wants for each frame of voice, before its ceilings. `loss` is a share from 0
 * to 1. `burst` is the mean length of a run of lost frames, or null where each is lost by itself.
 */
export function autoRepairShare(loss: number, burst: number | null, framesPerSecond: number): number {
  if (!(loss > 0 && loss < 1)) return 0;
  const inWindow = Math.min(MAX_WINDOW_FRAMES, 0.5 + (framesPerSecond * WINDOW_MS) / 1000);
  const sources = Math.max(MIN_BLOCK_FRAMES, Math.round(BLOCK_PER_WINDOW * inWindow));
  const block = new BlockLosses(loss, burst, sources * (1 + MAX_SHARE));
  for (let frames = 0; frames < sources; frames++) block.addFrame();
  let best = 0;
  let lowestCost = loss;
  for (let repairs = 1; repairs <= MAX_SHARE * sources; repairs++) {
    block.addFrame();
    const cost = block.residual(repairs) + (PRICE * repairs) / sources;
    if (cost >= lowestCost) continue;
    lowestCost = cost;
    best = repairs / sources;
  }
  return Math.min(best, BURST_BOUND * Math.sqrt(loss));
}

/** The odds of each number of losses among frames in a row, on Gilbert's link. A block stands in for the window. */
class BlockLosses {
  private frames = 0;
  /** By the number lost, where the last frame arrived and where it did not. */
  private readonly good: Float64Array;
  private readonly bad: Float64Array;
  private readonly fail: number;
  private readonly recover: number;

  constructor(loss: number, burst: number | null, mostFrames: number) {
    // Losses that seem more evenly spread than chance would have them are not relied on to stay so.
    this.recover = Math.min(1 - loss, 1 / (burst ?? 1));
    this.fail = (this.recover * loss) / (1 - loss);
    this.good = new Float64Array(mostFrames + 1);
    this.bad = new Float64Array(mostFrames + 1);
    this.good[0] = 1 - loss;
    this.bad[0] = loss;
  }

  addFrame(): void {
    const { good, bad, fail, recover } = this;
    for (let lost = this.frames++; lost >= 0; lost--) {
      bad[lost + 1] = good[lost]! * fail + bad[lost]! * (1 - recover);
      good[lost] = good[lost]! * (1 - fail) + bad[lost]! * recover;
    }
    bad[0] = 0;
  }

  /** The share of frames that stay lost, if so many of the block's are repairs. */
  residual(repairs: number): number {
    let expected = 0;
    for (let lost = repairs + 1; lost <= this.frames; lost++) expected += lost * (this.good[lost]! + this.bad[lost]!);
    return expected / this.frames;
  }
}
