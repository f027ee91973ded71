import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { checkAuthentication } from "../../src/cli/check/authentication.js";
import { parseConfig } from "../../src/config/file/load.js";
import { parseOverrides } from "../../src/config/overrides.js";
import { tunnelSchema } from "../../src/config/schema/tunnel-schema.js";
import { createTrunk } from "../../src/index.js";
import { scratchFolder } from "../admin/support.js";
import { DEPLOY, readSample } from "../lab/support/samples.js";

const PEER = "peer: 192.0.2.2";
const SIGNED = `${PEER}, secret: a long secret of the test`;
const NONE = "l2tp: { digest: none }";
const staticWith = (more = "") => `${PEER}, l2tp: { static: { localSessionId: 7, remoteSessionId: 8, ${more} } }`;

function load(settings: string | string[], path = "tcrtp.yaml") {
  const lines = [settings].flat().map((each, at) => `  - { name: t${at}, routes: [10.${at}.0.0/16], ${each} }`);
  const warnings: string[] = [];
  const { tunnels } = parseConfig(["tunnels:", ...lines].join("\n"), path, (warning) => warnings.push(warning));
  return { tunnel: tunnels[0], warnings };
}

describe("a tunnel without authentication", () => {
  it.each([`${PEER}, ${NONE}`, staticWith()])("is warned of, from the file and from the store: %s", (settings) => {
    const { tunnel, warnings } = load(settings);
    const words = /l2tp\.(digest|static).*whoever can send from the peer's address/;
    expect(warnings).toEqual([expect.stringMatching(words)]);
    const stored = [tunnel, load(SIGNED).tunnel].map((each) => tunnelSchema.parse(each));
    expect(checkAuthentication(stored)).toMatchObject([{ level: "warning", message: expect.stringMatching(words) }]);
  });

  it("needs no secret in the library, as any other does", () => {
    const handlers = { onFrame() {}, onPacket() {} };
    expect(createTrunk({ hostName: "a", l2tp: { digest: "none" } }, handlers).status(0).state).toBe("down");
    expect(() => createTrunk({ hostName: "a" }, handlers)).toThrow("secret: is required");
  });
});

it.each([
  [NONE, /peer: is required with l2tp\.digest: none/],
  [`${SIGNED}, ${NONE}`, /secret: would not be used with l2tp\.digest: none/],
  [`${PEER}, ${NONE}, encryption: required`, /encryption: cannot be required with l2tp\.digest: none/],
  [`${staticWith()}, encryption: required`, /encryption: cannot be required with l2tp\.static/],
  [`${PEER}, ${NONE}, paths: [{ peer: 198.51.100.2 }]`, /paths: cannot be used with l2tp\.digest: none/],
  [`${SIGNED}, l2tp: { sessions: single }, paths: [{ peer: 198.51.100.2 }]`, /paths: need a session of their own/],
  [staticWith("localCookie: abcdef"), /localCookie: must be 8 or 16 hexadecimal digits/],
  [`${PEER}, l2tp: { static: { localSessionId: 0, remoteSessionId: 8 } }`, /localSessionId: must be at least 1/],
  [[staticWith(), staticWith()], /localSessionId: 7 is also that of tunnel t0/],
  [`${SIGNED}, l2tp: { remoteEndId: 4294967296 }`, /remoteEndId: must be at most 4294967295/],
  [`${SIGNED}, l2tp: { remoteEndId: ${"é".repeat(128)} }`, /remoteEndId: .* text of 1 to 255 bytes/],
  [`${SIGNED}, ppp: { user: a }`, /ppp\.password: is required with ppp\.user/],
  [`${SIGNED}, ppp: { password: a }`, /ppp\.user: is required with ppp\.password/],
  [`${SIGNED}, ppp: { user: a, password: ${"é".repeat(128)} }`, /password: is longer than the 255 bytes/],
  [`${SIGNED}, ppp: { authenticatePeer: pap }`, /peerPassword: is required with ppp\.authenticatePeer/],
  [`${SIGNED}, ppp: { peerPassword: a }`, /authenticatePeer: must be chap or pap/],
  [`${SIGNED}, ppp: { address: "::1" }`, /address: must be an IPv4 address, or negotiated/],
  [`${SIGNED}, ppp: { peerAddress: 0.0.0.0 }`, /peerAddress: must be an IPv4 address/],
])("refuses %s", (settings, refusal) => {
  expect(() => load(settings)).toThrow(refusal);
});

it.each([
  ["1234", 1234],
  ['"1234"', "1234"],
  ["site-b", "site-b"],
])("reads a remoteEndId of %s as %j", (text, remoteEndId) => {
  expect(load(`${SIGNED}, l2tp: { remoteEndId: ${text} }`).tunnel).toMatchObject({ l2tp: { remoteEndId } });
});

it("keeps a cookie of digits and a password as they are written, and reads passwords from files", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "theirs"), "from a file\n");
  const ppp = "ppp: { user: a, password: 007, authenticatePeer: chap, peerPasswordFile: theirs }";
  const { tunnel } = load(`${staticWith("localCookie: 00001e10")}, ${ppp}`, join(folder, "tcrtp.yaml"));
  expect(tunnel).toMatchObject({
    l2tp: { static: { localCookie: "00001e10" } },
    ppp: { password: "007", peerPassword: "from a file" },
  });
  expect(tunnelSchema.parse(tunnel)).toEqual(tunnel);
});

it("takes them by --set, but for those that must differ between a replay's ends", () => {
  const ignored: string[] = [];
  const overrides = parseOverrides(["l2tp.digest=none", "l2tp.dial=false"], (key) => ignored.push(key));
  expect([overrides, ignored]).toEqual([{ l2tp: { digest: "none" } }, ["l2tp.dial"]]);
});

it("loads each configuration in deploy/peers", () => {
  const files = readdirSync(join(DEPLOY, "peers"), { recursive: true, encoding: "utf8" });
  const samples = files.filter((name) => name.endsWith(".yaml")).map((name) => readSample(`peers/${name}`));
  expect(samples.map((text) => parseConfig(text, "tcrtp.yaml").tunnels.length)).toEqual([1, 1, 1, 1, 1, 1]);
});
