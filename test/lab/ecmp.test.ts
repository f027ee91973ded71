import { describe, expect } from "vitest";
import { lacks } from "../support/requirements.js";
import { Calls, Daemon, INTACT, type Lab, labTest, SECRET, UNHARMED } from "./support/index.js";

const PAIRS = [1, 2];
/** Each run hashes differently. With this many, one pair gets them all once in 500 million runs. */
const CALLS = 30;

/** Site N: a gateway, and a router that spreads the far site's traffic over a concentrator of each pair. */
async function spreadSite(lab: Lab, name: string, n: number) {
  const [gateway, router, ...concentrators] = await Promise.all([
    lab.host(`gw-${name}`),
    lab.host(`router-${name}`, { forwarding: true }),
    ...PAIRS.map((pair) => lab.host(`${name}${pair}`, { forwarding: true })),
  ]);
  await lab.link([gateway, "eth0", `10.${n}.0.2/24`], [router, "lan", `10.${n}.0.1/24`]);
  await gateway.ip(`route add default via 10.${n}.0.1`);
  for (const pair of PAIRS) {
    const concentrator = concentrators[pair - 1]!;
    await lab.link([router, `pair${pair}`, `10.${n}.${pair}.1/24`], [concentrator, "lan", `10.${n}.${pair}.2/24`]);
    await concentrator.ip(`route add 10.${n}.0.0/16 via 10.${n}.${pair}.1`);
  }
  await router.sysctl({ "net.ipv4.fib_multipath_hash_policy": 1, "net.ipv4.conf.all.ignore_routes_with_linkdown": 1 });
  await router.ip(`route add 10.${3 - n}.0.0/16 ${PAIRS.map((pair) => `nexthop via 10.${n}.${pair}.2`).join(" ")}`);
  return { concentrators, phones: { host: gateway, address: `10.${n}.0.2` } };
}

describe.skipIf(lacks("root", "ip"))("two pairs behind ECMP routes", () => {
  labTest("share the calls and lose none, and one takes all when the other's links go", async ({ lab, annotate }) => {
    const [a, b] = await Promise.all([spreadSite(lab, "a", 1), spreadSite(lab, "b", 2)]);
    const pairs = await Promise.all(
      PAIRS.map(async (pair) => {
        const wanAddress = (n: number) => `192.0.2.${10 * pair + n}`;
        const [near, far] = [a.concentrators[pair - 1]!, b.concentrators[pair - 1]!];
        await lab.link([near, "wan", `${wanAddress(1)}/24`], [far, "wan", `${wanAddress(2)}/24`]);
        const towards = (n: number) => ({
          tunnels: [{ name: "trunk", peer: wanAddress(n), secret: SECRET, routes: [`10.${n}.0.0/16`] }],
        });
        return Promise.all([Daemon.start(near, towards(2)), Daemon.start(far, towards(1))]);
      }),
    );
    await Promise.all(pairs.flat().map((daemon) => daemon.untilUp()));

    const report = await (await Calls.start(a.phones, b.phones, { count: CALLS, seconds: 2 })).finished();

    expect(report).toMatchObject(INTACT);
    const shares = await Promise.all(pairs.flat().map(async (daemon) => (await daemon.tunnel()).sent.flows));
    await annotate(`calls sent by a1, b1, a2 and b2: ${shares.join(", ")}`);
    expect(Math.min(...shares)).toBeGreaterThan(0);
    // A call that was spread over both pairs would count twice.
    expect(shares.reduce((sum, share) => sum + share)).toBe(2 * CALLS);

    const calls = await Calls.start(a.phones, b.phones, { count: CALLS });
    await calls.flowing();
    await Promise.all(pairs[0]!.map(({ host }) => host.ip("link set lan down")));
    await calls.flowing();
    expect(await calls.hangUp()).toMatchObject(UNHARMED);
  });
});
