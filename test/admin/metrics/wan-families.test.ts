import { expect, test } from "vitest";
import { onBadWan } from "../fake-concentrator.js";
import { TestAdmin, tunnel } from "../support.js";

test("repair, the rate and each of several paths have series, and what was not measured has none", async () => {
  const admin = await TestAdmin.start({ tunnels: [tunnel("a", 1), tunnel("b", 2)] });
  const [a, b] = admin.concentrator.snapshots.values();
  Object.assign(a!, onBadWan());
  b!.paths = onBadWan().paths.slice(1);
  await admin.service.monitor.sample();
  const lines: string[] = (await admin.get("/metrics")).text.split("\n");
  const series = (name: string) =>
    lines.filter((line) => line.startsWith(`tcrtp_tunnel_${name}{`)).map((line) => line.slice(line.indexOf("{")));

  expect(series("loss_before_repair_ratio")).toEqual(['{direction="sent",tunnel="a"} 0.05']);
  expect(series("loss_after_repair_ratio")).toEqual(['{direction="sent",tunnel="a"} 0.002']);
  expect(series("found_rate_bytes_per_second")).toEqual(['{tunnel="a"} 125000']);
  expect(series("path_up")).toEqual([
    '{path="1",peer="192.0.2.1",tunnel="a"} 0',
    '{path="2",peer="b.example",tunnel="a"} 1',
  ]);
  expect(series("path_rtt_seconds")).toEqual(['{path="2",peer="b.example",tunnel="a"} 0.04']);
});
