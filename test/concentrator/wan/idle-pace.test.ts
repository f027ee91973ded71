import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { PacketLoop } from "../../../src/concentrator/loop/packet-loop.js";
import { IdlePace } from "../../../src/concentrator/wan/idle-pace.js";
import type { WanSocket } from "../../../src/host/sockets/wan-socket.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function paceOf(tunnels: number) {
  const loop = new PacketLoop(undefined);
  const pace = Object.assign(new IdlePace(loop), { tunnels });
  const reading: boolean[] = [];
  const emptied = () => {
    pace.restIfIdle({ setReading: (on: boolean) => reading.push(on) } as unknown as WanSocket, performance.now());
    loop.endTurn();
  };
  return { pace, reading, emptied };
}

test("only an idle tunnel in a crowd has its deadline put off", () => {
  expect(paceOf(1000).pace.relax(10_001, 0)).toBe(10_025);
  expect(paceOf(1000).pace.relax(10_001, 9001)).toBe(10_001);
  expect(paceOf(10).pace.relax(10_001, 0)).toBe(10_001);
});

test("an idle hub's socket rests and is read again, but never while there are calls", () => {
  const { pace, reading, emptied } = paceOf(1000);
  emptied();
  vi.advanceTimersByTime(5);
  expect(reading).toEqual([false, true]);

  pace.carried(performance.now());
  vi.advanceTimersByTime(1000);
  emptied();
  expect(reading).toEqual([false, true]);
});
