import { expect, it } from "vitest";
import { FULL_REQUESTS, Meeting } from "./meeting.js";

const without = (protocol: number) => ({
  requests: Object.fromEntries(Object.entries(FULL_REQUESTS).filter(([key]) => Number(key) !== protocol)),
});
const [V4, V6] = ["10.2.0.0/16", "fd02::/64"];

it("is not up when the peer opens IPV6CP alone and the routes are IPv4", () => {
  const { status, trunk } = new Meeting(without(0x8021), { routes: [V4] }).connect();
  expect(status.state).toBe("connecting");
  expect(status.reason).toBe("the peer has not opened IPCP, so the IPv4 routes cannot cross");
  expect([trunk.carries(4), trunk.carries(6)]).toEqual([false, true]);
});

it("still carries the family that the peer has, and is up once the routes need no other", () => {
  const meeting = new Meeting(without(0x8057), { routes: [V4, V6] }).connect();
  expect(meeting.status).toMatchObject({ state: "connecting", reason: expect.stringContaining("IPV6CP") });
  meeting.placeCalls(1, 1);
  expect(meeting.takeProtocols()).toEqual(["61"]);
  meeting.trunk.update({ ...meeting.trunk.settings, routes: [V4] }, meeting.now);
  expect(meeting.status).toMatchObject({ state: "up", downCount: 0 });
});
