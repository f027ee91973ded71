import { writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { ConfigError, loadConfig, parseConfig } from "../../src/config/file/load.js";
import { MAX_FILE_BYTES, MAX_TUNNELS, MAX_VALUES } from "../../src/config/schema/limits.js";
import { scratchFolder } from "../admin/support.js";

const CLEAN = `# Zürich
name: site-a
tunnels:
  - name: site-b
    peer: 192.0.2.2
    secret: 0070000000000001e3
    routes: [10.2.0.0/16]
    transport: udp # für NAT
    l2tp: { cookieBytes: 4, sequencing: false }
    mux:
      timerMs: 12.5
`;

function load(content: string | Buffer, files: Record<string, string | Buffer> = {}) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries({ ...files, "site.yaml": content }))
    writeFileSync(join(folder, name), text);
  return loadConfig(join(folder, "site.yaml"));
}

function complaint(text: string): string {
  try {
    parseConfig(text, "site.yaml");
  } catch (error) {
    expect(error).toBeInstanceOf(ConfigError);
    return (error as Error).message;
  }
  return "accepted";
}

const withLine = (line: string) => `${CLEAN}    ${line}\n`;
const withSecret = (text: string) => CLEAN.replace(/secret: .*/, text);

test("fills in the defaults", () => {
  expect(parseConfig("tunnels: [{ name: b, peer: b.example, secret: s, routes: [10.2.0.0/16] }]", "f")).toMatchObject({
    name: hostname(),
    stateDir: "/var/lib/tcrtp",
    admin: { listen: "127.0.0.1:4170" },
    tunnels: [
      {
        kind: "tcrtp",
        transport: "ip",
        onDown: "bypass",
        l2tp: { cookieBytes: 8, sequencing: true },
        mux: { timerMs: 10 },
        compression: { scheme: "auto", repeat: "auto", ipId: "exact" },
      },
    ],
  });
});

describe("a file as people save it", () => {
  const utf16 = (text: string) => Buffer.from(text, "utf16le");
  const json = JSON.stringify(parse(CLEAN, { schema: "failsafe" }), null, "\t");

  test("a secret that looks like a number stays text", () => {
    expect(load(CLEAN).tunnels).toMatchObject([
      {
        secret: "0070000000000001e3",
        transport: "udp",
        l2tp: { cookieBytes: 4, sequencing: false },
        mux: { timerMs: 12.5 },
      },
    ]);
  });

  test.each([
    ["a byte-order mark", `\ufeff${CLEAN}`],
    ["UTF-16", utf16(`\ufeff${CLEAN}`)],
    ["big-endian UTF-16", utf16(`\ufeff${CLEAN}`).swap16()],
    ["UTF-16 with no mark", utf16(CLEAN)],
    ["a code page in comments", Buffer.from(CLEAN, "latin1")],
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["CR", CLEAN.replaceAll("\n", "\r")],
    ["quoted numbers", CLEAN.replace("12.5", '"12.5"').replace(": 4", ": ' 4'")],
    ["other letter case", CLEAN.replace("udp", "UDP").replace("false", "No")],
    ["one route with no brackets", CLEAN.replace(/[[\]]/g, "")],
    ["document markers", `---\n${CLEAN}---\n`],
    ["anchors", `x-all: &all { transport: udp }\n${CLEAN.replace("transport: udp", "<<: *all")}`],
    ["JSON with tabs and a $schema", json.replace("{", '{ "$schema": "x",')],
  ])("%s means the same", (_, content) => {
    expect(load(content)).toEqual(load(CLEAN));
  });

  test("a code page in a value is refused, since a guess could change a secret", () => {
    for (const secret of ["secret: geheimß", 'secret: "a #ß"'])
      expect(() => load(Buffer.from(withSecret(secret), "latin1"))).toThrow("site.yaml:6: is neither UTF-8 nor UTF-16");
  });
});

test.each([
  [withLine("ondown: drop"), "site.yaml:12: tunnels[0].ondown: is not a setting. Did you mean onDown?"],
  [withLine("scheme: ecrtp"), "Did you mean compression.scheme?"],
  [withLine("compression.scheme: ecrtp"), "without the dot"],
  [withLine("tmux: { timerMs: 5 }"), "tunnels[0].tmux: is a setting of another kind of tunnel"],
  [withLine("peer: 192.0.2.3"), "site.yaml:12: peer is given twice. The first is at site.yaml:5"],
  [withLine("mtu: 1,500"), "site.yaml:12: tunnels[0].mtu: must be a number"],
  [withLine("localAddress: ::1"), "same IP version"],
  [withLine("relay: { ports: 20000, gateway: 10.1.0.2 }"), "takes the place of routes"],
  [withLine("secretFile: x"), "takes the place of secret"],
  [withLine("match: { udpPorts: [9-1] }"), "match.udpPorts[0]: must be a port"],
  [CLEAN.replace("192.0.2.2", "192.0.2.256"), "site.yaml:5: tunnels[0].peer: must be an IPv4 address"],
  [CLEAN.replace("    peer", "\tpeer"), "a tab is used to indent"],
  [CLEAN.replace("name: ", "name:\u00a0"), "site.yaml:2: this line holds a no-break space"],
  [CLEAN.replace("      timerMs", "\u00a0\u00a0timerMs"), "site.yaml:11: this line holds a no-break space"],
  [`\`\`\`yaml\n${CLEAN}\`\`\`\n`, "site.yaml:1: this line is Markdown's code fence"],
  ['// exported\n{ "name": "a" }', "site.yaml:1: a comment starts with #"],
  [`${CLEAN}---\nname: b`, "site.yaml:12: a second document"],
  ["# nothing yet\n", "holds no settings"],
  [`${CLEAN}  - { name: site-b, kind: tmux, routes: 10.3.0.0/16 }`, "already the name of the tunnel at site.yaml:4"],
  [
    `${CLEAN}  - { name: c, kind: tmux, routes: 10.2.3.0/24 }`,
    ":12: tunnels[1].routes[0]: 10.2.3.0/24 overlaps 10.2.0.0/16",
  ],
  ["tunnels: [{ name: c, kind: tmux, routes: 'fd00::/8' }]", "must be IPv4"],
  ["admin: { listen: '0.0.0.0:4170' }", "admin.listen: is beyond loopback"],
  ["admin: { listen: '[::]:4170' }", "admin.listen: is beyond loopback"],
  ["admin: { token: same, readToken: same }", "would not be read-only"],
  ["admin:\n  token: #sesame", "is empty. In YAML, quote a value that begins with #"],
])("a mistake gets its line and its cause: %#", (text, words) => {
  expect(complaint(text)).toContain(words);
});

test.each([
  "secret:sesame",
  "secret: *sesame",
  "secret: !sesame x",
  "secret: {sesame}",
  "secret: [sesame",
  "secret: sesame: x",
  'secret: "\\qsesame"',
  "secretFile: sesame",
  "secret: @sesame",
  "secret: &sesame",
  "secret: |sesame",
])("%s is refused without quoting the secret", (line) => {
  expect(complaint(withSecret(line))).toMatch(/^site\.yaml:\d+: (?![^]*sesame)/);
});

test("secret files are found beside the configuration, and tidied", () => {
  const text = `${withSecret("secretFile: ./s")}admin: { tokenFile: t }\nstateDir: state\n`;
  const config = load(text, { s: Buffer.from("\ufeffsesame\r\n", "utf16le"), t: "token\n" });
  expect(config).toMatchObject({ tunnels: [{ secret: "sesame" }], admin: { token: "token" } });
  expect(config.stateDir).toMatch(/^\/.*tcrtp-test-.*\/state$/);
  expect(() => load(text)).toThrow(/site\.yaml:6: tunnels\[0\]\.secretFile: .*\/s: cannot be read: no such file/);
  expect(() => load(text, { s: "\n" })).toThrow("is empty");
  expect(() => load(text, { s: "a\nb" })).toThrow("more than one line");
  expect(() => load(text, { s: Buffer.from("#ß", "latin1") })).toThrow("is neither UTF-8");
});

test("warns of what is allowed and is probably a slip", () => {
  const warnings: string[] = [];
  const text = `${withSecret("secret: short").replace("10.2.0.0", "10.2.0.1")}admin: { listen: "0.0.0.0:1", token: ${"x".repeat(16)} }`;
  expect(parseConfig(text, "f", (warning) => warnings.push(warning)).tunnels[0]!.routes).toEqual(["10.2.0.0/16"]);
  expect(warnings).toEqual([
    "f:7: tunnels[0].routes[0]: has host bits set, and is taken as 10.2.0.0/16",
    expect.stringContaining("f:6: tunnels[0].secret: is short"),
    expect.stringContaining("f:12: admin.listen: is beyond loopback without admin.tls"),
  ]);
});

describe("limits", () => {
  const doubling = Array.from({ length: 30 }, (_, n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}]\n`).join("");

  test.each([
    ["nesting", "[".repeat(1e6), "deeper than the limit of 16"],
    ["aliases that multiply", `x-0: &a0 x\n${doubling}`, `more values than the limit of ${MAX_VALUES}`],
    ["stray brackets", "]".repeat(4e6), "site.yaml:1: this is not valid YAML"],
    ["documents", "---\n".repeat(1e6), "a second document"],
    ["routes", `tunnels: [{ name: a, routes: "${"10.0.0.1,".repeat(1e5)}" }]`, "more than the limit of 1024"],
    ["tunnels", `tunnels: [${"{},".repeat(MAX_TUNNELS + 1)}]`, `past the limit of ${MAX_TUNNELS} tunnels`],
  ])("too many %s are refused", (_, text, words) => {
    expect(complaint(text)).toContain(words);
  });

  test("a file is read no further than its limit", () => {
    expect(() => loadConfig("/dev/zero")).toThrow(`larger than the limit of ${MAX_FILE_BYTES} bytes`);
  });
});
