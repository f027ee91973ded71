import { Daemon, SECRET, type Settings } from "../../../lab/support/daemon.js";
import { type Site, twoSites } from "../../../lab/support/two-sites.js";
import { sleep, until } from "../../../lab/support/until.js";
import { overRuns } from "../../common/table.js";
import type { Case } from "../case.js";
import { tunnelSettings } from "../rig/carriers.js";
import { cpuMicroseconds, megabytes, wanBytes } from "../rig/gauges.js";
import { inTurn, withLab } from "../rig/rig.js";

const COME_UP_MS = 180_000;
const SETTLE_MS = 10_000;
/** The first two octets of each side's tunnel addresses, and of the hosts that they lead to. */
const HUB = { wan: "10.64", lan: "172.16" };
const SPOKES = { wan: "10.65", lan: "172.17" };
type Side = typeof HUB;

export const idle: Case = {
  description: "a hub's CPU and size with many tunnels and no calls, over --minutes cut into --runs windows",
  defaults: { tunnels: 1000, minutes: 0.5, runs: 3 },
  run: ({ tunnels, minutes, runs, set }) =>
    withLab(async (lab) => {
      const { a, b } = await twoSites(lab);
      // One process plays all the spokes, so each tunnel needs a pair of addresses of its own.
      const start = async ({ concentrator }: Site, own: Side, other: Side, far: Site): Promise<Daemon> => {
        await concentrator.ip(
          `route add local ${own.wan}.0.0/16 dev lo`,
          `route add ${other.wan}.0.0/16 via ${far.wanAddress[4]}`,
        );
        const settings = tunnelSettings(set);
        return Daemon.start(concentrator, {
          tunnels: Array.from({ length: tunnels }, (_, index) => ({ ...settings, ...tunnel(index, own, other) })),
        });
      };
      const [hub] = await Promise.all([start(a, HUB, SPOKES, b), start(b, SPOKES, HUB, a)]);
      const countUp = async (): Promise<number> =>
        (await hub.api<{ tunnels: { up: number } }>("/api/v1/overview")).body.tunnels.up;
      await until("every tunnel is up", async () => (await countUp()) === tunnels, COME_UP_MS);
      await sleep(SETTLE_MS);

      const { pid } = hub.program;
      const windows = await inTurn(runs, async () => {
        const [began, cpu, bytes] = [performance.now(), cpuMicroseconds([pid]), wanBytes(pid)];
        await sleep((60_000 * minutes) / runs);
        const ms = performance.now() - began;
        return {
          corePercent: (cpuMicroseconds([pid]) - cpu) / (10 * ms),
          wanKbps: (8 * (wanBytes(pid) - bytes)) / ms,
          megabytes: megabytes(pid, "now"),
          up: await countUp(),
        };
      });
      return {
        columns: [
          ["up", "Tunnels up", 0],
          ["minutes", "Minutes", 1],
          ["corePercent", "CPU, % of a core", 1],
          ["megabytes", "Size, MB", 0],
          ["wanKbps", "WAN, kbit/s both ways", 0],
        ],
        rows: [{ minutes, ...overRuns(windows) }],
      };
    }),
};

function tunnel(index: number, own: Side, other: Side): Settings {
  const host = `${index >> 7}.${1 + (index & 127)}`;
  return {
    name: `spoke-${index}`,
    secret: `${SECRET}: ${index}`,
    localAddress: `${own.wan}.${host}`,
    peer: `${other.wan}.${host}`,
    routes: [`${other.lan}.${host}/32`],
  };
}
