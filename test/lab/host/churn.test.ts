// Random changes to a host. HOST_CHANGES sets how many, and HOST_SEED which.
import { describe, expect } from "vitest";
import { SeededRandom } from "../../../src/offline/sim/seeded-random.js";
import { lacks } from "../../support/requirements.js";
import { Daemon, labTest, TCRTP, tunnelTo, twoSites, until } from "../support/index.js";
import { Echo, overviewOf, refuseUnwrapped } from "./support.js";

const CHANGES = Number(process.env.HOST_CHANGES ?? 200);
const SEED = Number(process.env.HOST_SEED ?? 13);
/** Longer than the longest pause between repairs, and shorter than the slow check. */
const PATIENCE_MS = 15_000;

/** Our own things. They may be missing already, and it is the concentrator that puts them back. */
const DAMAGE = [
  "ip rule delete priority 4170",
  "ip -6 rule delete priority 4170",
  "ip rule delete priority 4171",
  "ip rule delete priority 4173",
  "ip route flush table 4170",
  "ip -6 route flush table 4170",
  "ip route delete 10.0.0.0/8 table 4170",
  "ip route delete throw 10.1.0.0/24 table 4170",
  "ip route replace 10.0.0.0/8 via 192.0.2.2 table 4170 metric 1",
  "ip link set tcrtp0 down",
  "ip link set tcrtp0 down; ip link set tcrtp0 up",
  "ip link set tcrtp0 mtu 600",
  "ip link delete tcrtp0",
];

interface Switch {
  on: string;
  off: string;
  /** What the state must say while it is on. Without it, calls must cross. */
  says?: RegExp;
}

const ip = (words: string, says?: RegExp): Switch => ({
  on: `ip ${words.replace("?", "add")}`,
  off: `ip ${words.replace("?", "delete")}`,
  says,
});
const sysctl = (name: string): Switch => ({ on: `sysctl -qw ${name}=0`, off: `sysctl -qw ${name}=1`, says: /forward/ });

const SWITCHES: Switch[] = [
  { on: "ip link add extra up type bridge; ip address add 10.5.0.1/24 dev extra", off: "ip link delete extra" },
  {
    on: "ip address delete 10.1.0.1/24 dev lan; ip address add 10.1.0.1/23 dev lan",
    off: "ip address delete 10.1.0.1/23 dev lan; ip address add 10.1.0.1/24 dev lan",
  },
  ip("address ? 10.6.0.1/24 dev lan"),
  ip("address ? fd00:6::1/64 dev lan"),
  ip("address ? 198.51.100.1/24 dev wan"),
  ip("route ? 10.2.0.0/24 via 192.0.2.2"),
  ip("rule ? priority 5000 lookup main"),
  ip("rule ? priority 50 to 10.99.0.0/16 lookup main"),
  ip("rule ? priority 60 to 10.0.0.0/8 iif lan blackhole", /takes the traffic/),
  ip("-6 rule ? priority 70 to fd00:2::/64 lookup main", /takes the traffic/),
  ip("route ? unreachable 192.0.2.2", /refuses to send|answer/),
  sysctl("net.ipv4.ip_forward"),
  sysctl("net.ipv6.conf.all.forwarding"),
];

const OTHER_TUNNELS = [
  {},
  { onDown: "drop" },
  { match: { udpPorts: ["10000-20000"] }, onDown: "drop" },
  { match: { udpPorts: ["49152-65535"] } },
  { kind: "tmux", peer: undefined, secret: undefined },
];

describe.skipIf(lacks("root", "ip", "nft"))("a host in turmoil", () => {
  const timeout = 120_000 + 2000 * CHANGES;
  labTest(
    `after each of ${CHANGES} changes, calls cross or the state says why not`,
    { timeout },
    async ({ lab, annotate }) => {
      const sites = await twoSites(lab, { plainRoute: true });
      const { a, b } = sites;
      const host = a.concentrator;
      await refuseUnwrapped(sites);
      const networkState = async () => (await host.networkState()).split("\n").sort();
      const before = await networkState();
      const [near] = await Promise.all([
        Daemon.start(host, { tunnels: [tunnelTo(b, { routes: ["10.0.0.0/8", "fd00:2::/64"], onDown: "drop" })] }),
        Daemon.start(b.concentrator, { tunnels: [tunnelTo(a)] }),
      ]);
      const echoes = await Promise.all([Echo.open(sites, 4), Echo.open(sites, 6)]);
      const random = new SeededRandom(SEED);
      const pick = <Item>(items: readonly Item[]) => items[Math.floor(random.fraction() * items.length)]!;
      const [switchedOn, added] = [new Set<Switch>(), new Set<object>()];

      const flip = async (each: Switch) => {
        const command = switchedOn.delete(each) ? each.off : (switchedOn.add(each), each.on);
        await host.run(["sh", "-ec", command]);
        return command;
      };
      const addOrDelete = async (settings: object) => {
        const n = OTHER_TUNNELS.indexOf(settings);
        const body = tunnelTo(b, {
          name: `t${n}`,
          peer: `192.0.2.${10 + n}`,
          routes: [`172.16.${n}.0/24`],
          ...settings,
        });
        const reply = added.delete(settings)
          ? await near.api(`/api/v1/tunnels/t${n}`, { method: "DELETE" })
          : (added.add(settings), await near.api("/api/v1/tunnels", { method: "POST", body }));
        expect([201, 204], reply.text).toContain(reply.status);
        return `${reply.status} for t${n}`;
      };
      const damage = async (command: string) => (await host.run(["sh", "-c", `${command}; true`]), command);
      const harmful = () => [...switchedOn].filter(({ says }) => says);
      const change = () => {
        const draw = random.fraction();
        // Faults are soon taken back, or they would hide all else.
        if (harmful().length > 0 && draw < 0.7) return flip(pick(harmful()));
        const kind = random.fraction();
        return kind < 0.4 ? damage(pick(DAMAGE)) : kind < 0.8 ? flip(pick(SWITCHES)) : addOrDelete(pick(OTHER_TUNNELS));
      };

      const outcomes = { crossed: 0, explained: 0, slowestMs: 0 };
      for (let step = 1; step <= CHANGES; step++) {
        const what = `${await change()} (change ${step} of seed ${SEED})`;
        const changedAt = performance.now();
        const faults = harmful();
        const isRight = async () => {
          const crossed = (await Promise.all(echoes.map((echo) => echo.returns()))).every(Boolean);
          const { state, reason } = await near.tunnel();
          if (
            faults.length === 0
              ? crossed && state === "up"
              : !crossed && state !== "up" && faults.some(({ says }) => says!.test(reason))
          )
            return true;
          throw new Error(`crossed: ${crossed}, and it is ${state}: ${reason}`);
        };
        await until(`all is right after ${what}`, isRight, PATIENCE_MS);
        outcomes[faults.length === 0 ? "crossed" : "explained"]++;
        outcomes.slowestMs = Math.max(outcomes.slowestMs, Math.round(performance.now() - changedAt));
      }
      await annotate(JSON.stringify({ ...outcomes, ...(await overviewOf(near)).repairs }));

      for (const each of [...switchedOn]) await flip(each);
      expect(await near.stop()).toBe(0);
      const kept = (await networkState()).filter((line) => !before.includes(line));
      expect(kept).toContainEqual(expect.stringMatching(/^blackhole 10.0.0.0\/8/));
      expect(kept.join("\n")).not.toMatch(/tcrtp0|172\.16\.[034]\./);
      await host.run([...TCRTP, "unblock"]);
      expect(await networkState()).toEqual(before);
    },
  );
});
