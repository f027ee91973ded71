import { describe, expect, test } from "vitest";
import { plan } from "../../../src/offline/plan/plan.js";
import { tcrtp, tcrtpJson } from "../../cli/offline.js";

const rfc = (flags: string) => tcrtpJson("plan", "--model", "rfc4170", ...flags.split(" "));

describe("RFC 4170's model", () => {
  test("§3.3.1: 13.8 kbit/s a call with steady IDs, and by its formula 14.99 with random ones", async () => {
    const voice = "--codec g729 --period 20 --talk-spurt 1500 --mux-size 3";
    expect((await rfc(voice)).kbpsPerCall).toBeCloseTo(13.8, 1);
    expect((await rfc(`${voice} --ip-id random`)).kbpsPerCall).toBeCloseTo(14.99, 2);
  });

  test("§3.3.2: five calls need 124, 50, 62 and 85 kbit/s", async () => {
    expect(await rfc("--codec g729 --calls 5 --link ppp")).toMatchObject({
      plainKbps: 124,
      crtpKbps: 50,
      kbps: 62,
      savings: 0.5,
    });
    expect((await rfc("--codec g729 --calls 5")).kbps).toBe(62);
    expect((await rfc("--codec g729 --calls 5 --link aal5")).kbps).toBeCloseTo(85, 0);
  });

  test("§3.3.3: video needs 3.8 Mbit/s, and 3.9 uncompressed", async () => {
    const { kbpsPerCall, plainKbps, calls } = await rfc("--payload 1316 --period 2.8 --mux-size 3 --ip-id random");
    expect(kbpsPerCall / 1000).toBeCloseTo(3.8, 1);
    expect(plainKbps / calls / 1000).toBeCloseTo(3.9, 1);
  });

  test("§3.3.5: 5 M >= 5 + 24 + 1 + 2 M breaks even on HDLC at ten calls", async () => {
    expect((await rfc("--link hdlc")).breakEven.crtp).toBe(10);
  });
});

describe("the planner", () => {
  test.each([
    ["G.729A", undefined, 20],
    ["PCMU", 30, 240],
    ["g723.1", undefined, 24],
    ["AMR-WB", 40, 67],
  ])("knows that %s at %s ms has %i bytes", (codec, periodMs, payloadBytes) => {
    expect(plan({ codec, periodMs }).scenario.payloadBytes).toBe(payloadBytes);
  });

  test.each([
    ["ip", 24],
    ["ethernet", 31.2],
    ["ppp", 26.8],
    ["hdlc", 26],
    ["aal5", 42.4],
  ] as const)("counts a plain G.729 call on %s as %d kbit/s", (link, kbps) => {
    expect(plan({ calls: 1, link }).plainKbps).toBeCloseTo(kbps, 6);
  });

  test.each([40, 64, 256, 2048])("finds the most calls that fit in %i kbit/s", (linkKbps) => {
    const fit = plan({ linkKbps }).fit!;
    expect(fit.plain).toBe(Math.floor(linkKbps / 24));
    expect(plan({ calls: fit.trunk }).kbps).toBeLessThanOrEqual(linkKbps);
    expect(plan({ calls: fit.trunk + 1 }).kbps).toBeGreaterThan(linkKbps);
  });

  test("prints the comparison, and what a longer timer buys", async () => {
    const { stdout } = await tcrtp("plan", "--calls", 10, "--link-kbps", 256, "--set", "mux.timerMs=15");
    expect(stdout).toMatch(/^Plain RTP +24\.0 +240\.0 +10$/m);
    expect(stdout).toMatch(/^15 ms \(set\) /m);
    const rates = plan({ calls: 10 }).byTimer.map(({ kbps }) => kbps);
    expect(rates).toEqual(rates.toSorted((a, b) => b - a));
  });

  test.each([
    ["--codec speex", "--codec must be one of g729, g711"],
    ["--codec g729 --payload 20", "--payload cannot be given together with a codec"],
    ["--period 25", "--period must be a multiple of 10 ms for G.729"],
    ["--calls 0", "--calls must be a whole number from 1 to 65536"],
    ["--calls many", "--calls must be a whole number"],
    ["--payload 5000", "--payload is too large"],
    ["--link __proto__", "--link must be one of ip, ethernet"],
    ["--silence 100", "--silence needs a talk spurt too"],
    ["--set mux.timerMs=2000", "mux.timerMs"],
  ])("refuses %s", async (flags, cause) => {
    const seen = await tcrtp("plan", ...flags.split(" "));
    expect(seen).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(cause) });
  });
});
