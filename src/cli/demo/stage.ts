import { setTimeout as sleep } from "node:timers/promises";
import type { TunnelView } from "../../admin/api/schemas.js";
import { CliError } from "../common/cli-error.js";
import { Calls } from "./calls.js";
import { layOut } from "./layout.js";
import { Site } from "./site.js";
import type { DemoCodec } from "./sounds.js";

const START_TIMEOUT_MS = 60_000;
const POLL_MS = 50;
const ATTEMPTS = 3;

/** All that the demo sets up: two concentrators with their tunnel up, and the sockets of the calls. */
export class Stage {
  readonly sites: Site[] = [];

  private constructor(readonly calls: Calls) {}

  /** Undefined if `stop` came first. */
  static async open(callCount: number, codec: DemoCodec, stop: AbortSignal): Promise<Stage | undefined> {
    for (let attempt = 1; !stop.aborted; attempt++) {
      const { ports, sites } = await layOut(callCount);
      const stage = new Stage(new Calls(callCount, codec, ports));
      try {
        for (const settings of sites) stage.sites.push(new Site(settings));
        await stage.calls.open();
        if (await stage.comesUp(stop)) return stage;
        await stage.close();
      } catch (error) {
        await stage.close();
        // Another program may take a port between our finding it free and opening it.
        if (attempt === ATTEMPTS || !/in use/.test((error as Error).message)) throw error;
      }
    }
    return undefined;
  }

  /** The tunnel as each site sees it. It throws if a site has stopped. */
  async tunnels(): Promise<(TunnelView | undefined)[]> {
    const tunnels = await Promise.all(this.sites.map((site) => site.tunnel()));
    for (const { failure } of this.sites) if (failure) throw new CliError(failure, 1);
    return tunnels;
  }

  async close(): Promise<void> {
    await Promise.all([this.calls.close(), ...this.sites.map((site) => site.stop())]);
  }

  private async comesUp(stop: AbortSignal): Promise<boolean> {
    const deadline = performance.now() + START_TIMEOUT_MS;
    while (!stop.aborted) {
      const tunnels = await this.tunnels();
      if (tunnels.every((tunnel) => tunnel?.state === "up")) return true;
      if (performance.now() > deadline) {
        const reasons = tunnels.map((tunnel) => tunnel?.reason ?? "no answer from the API");
        throw new CliError(`the demo's tunnel did not come up: ${reasons.join("; ")}`, 1);
      }
      await sleep(POLL_MS);
    }
    return false;
  }
}
