import { expect, test } from "vitest";
import { findInHosts, namesToTry } from "../../src/host/names.js";

const lines = (...texts: string[]) => texts.map((text) => text.split(" "));

test("hosts are found by any of their names, in either case, and by IP version", () => {
  const hosts = lines("192.0.2.1 hub.test hub", "2001:db8::1 Hub", "192.0.2.2 hub2", "nonsense hub", "");
  expect(findInHosts(hosts, "HUB.", 0)).toEqual(["192.0.2.1", "2001:db8::1"]);
  expect(findInHosts(hosts, "hub", 6)).toEqual(["2001:db8::1"]);
});

test("the search list is used as resolv.conf(5) says", () => {
  const settings = lines("domain old.test", "search a.test b.test");
  expect(namesToTry(settings, "hub")).toEqual(["hub.a.test", "hub.b.test", "hub"]);
  expect(namesToTry(settings, "hub.x")).toEqual(["hub.x", "hub.x.a.test", "hub.x.b.test"]);
  expect(namesToTry(settings, "hub.")).toEqual(["hub."]);
  expect(namesToTry(lines("search a.test", "options rotate ndots:2"), "hub.x")).toEqual(["hub.x.a.test", "hub.x"]);
});
