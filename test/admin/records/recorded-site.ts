import { cpSync } from "node:fs";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { onTestFinished, vi } from "vitest";
import type { Call, RecordedEvent, Usage } from "../../../src/admin/api/record-schemas.js";
import type { LoopControl } from "../../../src/admin/loop/loop-control.js";
import type { Remote } from "../../../src/admin/loop/rpc.js";
import type { FlowSelection } from "../../../src/core/trunk/counters/flow-listing.js";
import { TrunkPair } from "../../../src/offline/sim/trunk-pair.js";
import { voice } from "../../core/trunk/support/packets.js";
import { FakeConcentrator, snapshotOf } from "../fake-concentrator.js";
import { scratchFolder, type Settings, TestAdmin, tunnel } from "../support.js";

export const START = "2026-03-10T14:00:00.000Z";
const TURN_MS = 20;
const TURNS_WHEN_QUIET = 25;

/** Reports on end A of a simulated trunk, as the tunnel "trunk". */
class SimulatedConcentrator extends FakeConcentrator {
  readonly pair: TrunkPair = new TrunkPair({
    onFlowEnded: (flow, { side }) => side === "a" && this.journal.add({ type: "flowEnded", tunnel: "trunk", flow }),
  }).connect();

  override tunnel = (name: string) =>
    this.configs.has(name)
      ? { ...snapshotOf(name), ...this.pair.a.trunk.status(this.pair.now), uptimeSeconds: null }
      : undefined;

  override flows(name: string, query: FlowSelection) {
    return this.configs.has(name) ? this.pair.a.trunk.flows(query, this.pair.now) : { flows: [], total: 0 };
  }
}

type Fields = Parameters<typeof voice>[1];

/** The nth packet from the phone on that line, and of the answer to it. */
export const spoken = (line: number, n: number, fields?: Fields) =>
  voice(n, { sourcePort: 20_000 + 2 * line, ssrc: 100 + line, ...fields });
export const answered = (line: number, n: number, fields?: Fields) =>
  voice(n, {
    ...{ source: "10.2.0.1", sourcePort: 30_000, destination: "10.1.0.1", destinationPort: 20_000 + 2 * line },
    ssrc: 900 + line,
    ...fields,
  });

/** The real service and its records over a real trunk, all in virtual time. */
export class RecordedSite extends TestAdmin {
  override concentrator = new SimulatedConcentrator();
  private settings: Settings = {};

  static override async start(settings: Settings = {}, folder?: string): Promise<RecordedSite> {
    if (!vi.isFakeTimers()) {
      vi.useFakeTimers({ now: new Date(START), toFake: ["Date", "performance", "setTimeout", "clearTimeout"] });
      onTestFinished(() => void vi.useRealTimers());
    }
    const site = new RecordedSite(folder);
    site.write((site.settings = { tunnels: [tunnel("trunk", 2)], ...settings }));
    await site.start();
    await site.get("/api/v1/events");
    return site;
  }

  get pair(): TrunkPair {
    return this.concentrator.pair;
  }

  /** Calls `speak` once in each packet time. */
  async talk(seconds: number, speak: (n: number) => void): Promise<void> {
    for (let n = 0; n < (1000 * seconds) / TURN_MS; n++) {
      speak(n);
      await this.pass(TURN_MS);
    }
  }

  /** A call both ways on one line. Its packets are numbered from `first`. */
  call(line: number, seconds: number, first = 0): Promise<void> {
    return this.talk(seconds, (n) => {
      this.pair.a.send(spoken(line, first + n));
      this.pair.b.send(answered(line, first + n));
    });
  }

  async wait(seconds: number): Promise<void> {
    for (let left = 1000 * seconds; left > 0; left -= TURNS_WHEN_QUIET * TURN_MS)
      await this.pass(Math.min(left, TURNS_WHEN_QUIET * TURN_MS));
  }

  /** A new process on the files as they are at this instant, which is what a kill leaves. */
  afterKill(): Promise<RecordedSite> {
    const folder = scratchFolder();
    cpSync(this.stateDir, join(folder, "state"), { recursive: true, filter: (path) => !path.endsWith(".sock") });
    return RecordedSite.start(this.settings, folder);
  }

  async calls(query = ""): Promise<Call[]> {
    return (await this.get(`/api/v1/calls?${query}`)).body.calls;
  }

  async usage(query = ""): Promise<Usage[]> {
    return (await this.get(`/api/v1/usage?${query}`)).body.usage;
  }

  async events(query = ""): Promise<RecordedEvent[]> {
    return (await this.get(`/api/v1/events?${query}`)).body.events;
  }

  /** A message channel would answer in real time. */
  protected override connectLoop() {
    const methods = Object.entries(this.loopControl()).map(([name, method]) => [
      name,
      async (...values: unknown[]) => structuredClone(await method(...values)),
    ]);
    return { loop: Object.fromEntries(methods) as Remote<LoopControl>, close: () => {} };
  }

  private async pass(ms: number): Promise<void> {
    const now = this.pair.now + ms;
    // Both clocks move together, since the journal dates what the trunk tells it.
    while (this.pair.now < now) {
      const step = Math.min(TURN_MS, now - this.pair.now);
      vi.advanceTimersByTime(step);
      this.pair.advanceBy(step);
    }
    await nextTurn();
  }
}
