import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { parseConfig } from "../../src/config/file/load.js";
import { parseOverrides } from "../../src/config/overrides.js";
import { completePatch } from "../../src/config/schema/encryption-rules.js";
import { tunnelSchema } from "../../src/config/schema/tunnel-schema.js";
import { trunkOptionsOf } from "../../src/config/trunk-options.js";
import { createTrunk } from "../../src/index.js";

const STRONG = "x".repeat(20);
const WEAK = "y".repeat(19);
const TUNNEL = { name: "b", secret: STRONG, routes: ["10.2.0.0/16"] };
const fromFile = (settings: string, path = "tcrtp.yaml") =>
  parseConfig(`tunnels:\n  - { name: b, routes: [10.2.0.0/16], ${settings} }`, path).tunnels[0];

describe("onDown", () => {
  it.each([
    ["", "optional", "bypass"],
    ["encryption: off", "off", "bypass"],
    ["encryption: Required", "required", "drop"],
    ["encryption: required, onDown: bypass", "required", "bypass"],
  ])("with %j", (settings, encryption, onDown) => {
    const tunnel = fromFile(`secret: ${STRONG}, ${settings}`);
    expect(tunnel).toMatchObject({ encryption, onDown });
    expect(tunnelSchema.parse(JSON.parse(JSON.stringify(tunnel)))).toEqual(tunnel);
    expect(trunkOptionsOf(tunnel, "a").encryption).toBe(encryption);
  });

  it("goes back to its default in a patch that turns required on, unless the patch names it", () => {
    const [optional, required] = [TUNNEL, { ...TUNNEL, encryption: "required" }].map((each) =>
      tunnelSchema.parse(each),
    );
    const on = { encryption: "required" };
    expect(completePatch(optional, on)).toEqual({ ...on, onDown: null });
    expect(completePatch(optional, { ...on, onDown: "bypass" })).toEqual({ ...on, onDown: "bypass" });
    expect(completePatch(required, on)).toEqual(on);
    expect(completePatch(optional, { mtu: 1400 })).toEqual({ mtu: 1400 });
  });
});

describe.each(["secret", "secondSecret"])("a %s of under 20 characters", (key) => {
  const secrets = { secret: STRONG, [key]: WEAK };
  const refusal = new RegExp(`\\b${key}(File)?: .*needs 20 characters .*tcrtp secret$`);
  const inYaml = JSON.stringify(secrets).slice(1, -1);

  it("passes unless encryption is required", () => {
    expect(fromFile(inYaml)).toMatchObject(secrets);
  });

  it("is refused in the file, a request, --set and the library", () => {
    expect(() => fromFile(`encryption: required, ${inYaml}`)).toThrow(refusal);
    const { error } = tunnelSchema.safeParse({ ...TUNNEL, ...secrets, encryption: "required" });
    expect(error?.issues).toMatchObject([{ path: [key] }]);
    expect(() => parseOverrides(["encryption=required", `${key}=${WEAK}`])).toThrow(refusal);
    const handlers = { onFrame() {}, onPacket() {} };
    expect(() => createTrunk({ hostName: "a", encryption: "required", ...secrets }, handlers)).toThrow(refusal);
  });

  it("is refused in a file of its own", () => {
    const folder = mkdtempSync(join(tmpdir(), "tcrtp-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    for (const [name, secret] of Object.entries(secrets)) writeFileSync(join(folder, name), `${secret}\n`);
    const files = Object.keys(secrets).map((name) => `${name}File: ${name}`);
    expect(() => fromFile(`encryption: required, ${files.join(", ")}`, join(folder, "tcrtp.yaml"))).toThrow(refusal);
  });
});

it("takes --set encryption=required with no secret", () => {
  expect(parseOverrides(["encryption=required"])).toEqual({ encryption: "required" });
});
