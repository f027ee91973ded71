import { describe, expect, test } from "vitest";
import { callPackets, type Dated, expectSamePackets, readCapture, scratch } from "../offline/capture/support.js";
import { IPV4 } from "../offline/capture/files.js";
import { erspanII, ethernet, fragments, ipv4, ipv6, udp, type Wrap, wrapper } from "../offline/capture/wrappings.js";
import { tcrtp, tcrtpJson } from "./offline.js";

const files = scratch();
const CALLS = callPackets({ calls: 20 }, 10_000);
const plain = CALLS.map(([packet]) => packet);
const wrapped = (wrap: Wrap, packets = CALLS) => files.pcap(packets.map(([packet, ms]): Dated => [wrap(packet), ms]));
const direct = await tcrtpJson("replay", files.pcap(CALLS));
const { savings, plainBytes, trunkBytes } = direct;
const AS_DIRECT = { savings, plainBytes, trunkBytes, delivered: 10_000, flowCount: 20 };
const bytesOf = (wrap: Wrap) => 10_000 * wrap(plain[0]!).length;

describe("replay of twenty G.729 calls", () => {
  test("saves over half when they are captured directly", () => {
    expect(savings).toBeGreaterThan(0.55);
    expect(direct.notices).toEqual([]);
  });

  test.each(["ERSPAN type II", "TZSP"])("saves as much through %s, and says what it took off", async (name) => {
    const [capture, out] = [wrapped(wrapper(name)), files.path()];
    const report = await tcrtpJson("replay", capture, "--out", out);
    expect(report).toMatchObject({ ...AS_DIRECT, notices: [`took off ${name} (10,000 packets)`] });
    expectSamePackets((await readCapture(out)).packets, plain);
    expect((await tcrtp("replay", capture)).stdout).toContain(`Taken off first: ${name} (10,000 packets).`);
  });

  test.each(["GRE", "VXLAN", "GTP-U"])("keeps %s on with a notice, and saves as much with --unwrap", async (name) => {
    const capture = wrapped(wrapper(name));
    const notice = `the capture holds wrapped calls, in ${name} (10,000 packets). --unwrap looks inside`;
    const kept = await tcrtpJson("replay", capture);
    expect(kept).toMatchObject({ plainBytes: bytesOf(wrapper(name)), notices: [notice] });
    expect(kept.savings).toBeLessThan(0.3);
    expect((await tcrtp("replay", capture)).stdout).toContain(notice);
    const opened = await tcrtpJson("replay", capture, "--unwrap");
    expect(opened).toMatchObject({ ...AS_DIRECT, notices: [`took off ${name} (10,000 packets)`] });
  });

  test("--verbatim unwraps nothing unless asked", async () => {
    const wrap = wrapper("ERSPAN type II");
    expect(await tcrtpJson("replay", wrapped(wrap), "--verbatim")).toMatchObject({
      plainBytes: bytesOf(wrap),
      notices: [expect.stringMatching(/ERSPAN type II.*--unwrap/)],
    });
    expect(await tcrtpJson("replay", wrapped(wrap), "--verbatim", "--unwrap")).toMatchObject(AS_DIRECT);
  });

  test("sees through outer fragments", async () => {
    const split = (protocol: number, payload: Wrap) =>
      files.pcap(
        CALLS.flatMap(([packet, ms], id) =>
          fragments(4, protocol, payload(packet), id).map((piece): Dated => [piece, ms]),
        ),
      );
    expect(
      await tcrtpJson(
        "replay",
        split(47, (packet) => erspanII(ethernet(packet))),
      ),
    ).toMatchObject(AS_DIRECT);
    const vxlan = split(17, (packet) => udp(4789, "08000000 00000700", ethernet(packet)));
    expect(await tcrtpJson("replay", vxlan)).toMatchObject({
      delivered: 20_000,
      capture: { stillWrapped: { VXLAN: 10_000 } },
    });
  });

  test("clones the calls inside", async () => {
    const report = await tcrtpJson("replay", wrapped(wrapper("GRE")), "--unwrap", "--calls", 40);
    expect(report.cloning).toMatchObject({ callsInCapture: 20, clones: 20 });
  });

  test("names the mirror's truncation", async () => {
    const cut = ipv4(47, erspanII(ethernet(plain[0]!).subarray(0, 64), "0401"));
    const { notices } = await tcrtpJson(
      "replay",
      files.pcap([
        [cut, 0],
        [IPV4, 1],
      ]),
    );
    expect(notices).toEqual([expect.stringContaining("1 packet that the mirror truncated")]);
  });
});

test("a tunnel without calls gets no notice", async () => {
  const likeRtp = ipv4(17, udp(53, "8001 0100 0001 0000 0000 0000 00 0001 0001"));
  const capture = wrapped(
    wrapper("GRE"),
    Array.from({ length: 50 }, (_, ms) => [ms % 2 ? IPV4 : likeRtp, ms]),
  );
  expect(await tcrtpJson("replay", capture)).toMatchObject({ delivered: 50, notices: [] });
});

describe.each(["ip", "udp"])("decode of a trunk over %s", async (transport) => {
  const path = files.path();
  await tcrtpJson("replay", files.pcap(CALLS), "--trunk", path, "--set", `transport=${transport}`);
  const trunk = (await readCapture(path)).packets.map((packet, ms): Dated => [packet, ms]);

  test.each([
    ["ERSPAN type III", []],
    ["TZSP", []],
    ["Geneve", ["--unwrap"]],
  ])("restores the calls from within %s %s", async (name, flags) => {
    const out = files.path();
    const { stdout } = await tcrtp("decode", wrapped(wrapper(name, ipv6), trunk), "--out", out, ...flags);
    expect(stdout).toContain(`Taken off first: ${name}`);
    expectSamePackets((await readCapture(out)).packets, plain);
  });

  test("points to --unwrap only if a trunk is inside", async () => {
    const gre = wrapper("GRE");
    const hint = /a wrapped trunk, in GRE .*--unwrap looks inside/;
    const decode = (capture: string) => tcrtp("decode", capture, "--out", files.path());
    expect(await decode(wrapped(gre, trunk))).toMatchObject({ status: 2, stderr: expect.stringMatching(hint) });
    expect(await decode(wrapped(gre))).toMatchObject({ status: 2, stderr: expect.not.stringContaining("--unwrap") });
    const both = files.pcap([...trunk, ...trunk.map(([packet, ms]): Dated => [gre(packet), ms])]);
    expect(await decode(both)).toMatchObject({ status: 0, stdout: expect.stringMatching(hint) });
    expect((await tcrtpJson("decode", both, "--out", files.path())).notices).toEqual([expect.stringMatching(hint)]);
  });
});
