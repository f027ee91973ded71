import { expect, test, vi } from "vitest";
import { Journal } from "../../../src/concentrator/loop/journal.js";
import { LimitedLog } from "../../../src/concentrator/loop/limited-log.js";
import { TunnelState } from "../../../src/concentrator/tunnels/tunnel-state.js";
import { Unsent } from "../../../src/concentrator/tunnels/unsent.js";
import { snapshotOf } from "../../admin/fake-concentrator.js";

test("a tunnel is up only with its trunk, its routes and its host, and each change is in the journal", () => {
  const journal = new Journal();
  const state = new TunnelState(
    "t",
    journal,
    new LimitedLog({ debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() }),
  );
  const trunk = { ...snapshotOf("t"), state: "up" as const, reason: "established" };
  state.setTrunk(trunk, true);
  state.setFault(undefined);
  state.setFault({ cause: "forwarding", reason: "it is off" });
  expect(state.over(trunk, 0)).toMatchObject({
    state: "down",
    reason: "it is off",
    hostFault: "forwarding",
    downCount: 1,
  });
  state.setFault(undefined);
  state.setTrunk({ state: "connecting", reason: "the peer has not opened IPCP" }, true);
  state.setFault(undefined);

  expect(journal.after(0).events).toMatchObject([
    { tunnel: "t", state: "connecting", reason: "adding its routes" },
    { state: "up" },
    { state: "down", reason: "it is off" },
    { state: "up" },
    { state: "connecting", reason: "the peer has not opened IPCP" },
  ]);
});

test("a tunnel stays up when the peer opens or closes an IP version that it has no routes for", () => {
  const log = new LimitedLog({ debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() });
  const state = new TunnelState("t", new Journal(), log);
  const trunk = { ...snapshotOf("t"), state: "up" as const, reason: "established" };
  state.setTrunk(trunk, true);
  state.setFault(undefined);
  state.setTrunk(trunk, true);
  expect(state.over(trunk, 0)).toMatchObject({ state: "up", downCount: 0 });
});

test("a refusal that comes after a reading does not take the counters back", () => {
  const unsent = new Unsent();
  const read = (trunkPackets: number, trunkBytes: number) => {
    const status = snapshotOf("t");
    return unsent.deductFrom({ ...status, sent: { ...status.sent, trunkPackets, trunkBytes } }).sent;
  };
  expect(read(3, 300)).toMatchObject({ trunkPackets: 3, trunkBytes: 300 });
  unsent.add(1, 100);
  expect(read(3, 300)).toMatchObject({ trunkPackets: 3, trunkBytes: 300 });
  expect(read(5, 500)).toMatchObject({ trunkPackets: 4, trunkBytes: 400 });
});
