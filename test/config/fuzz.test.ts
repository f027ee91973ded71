import fc from "fast-check";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { Refusal } from "../../src/admin/api/refusal.js";
import { created, patched } from "../../src/admin/http/tunnel-bodies.js";
import { ConfigError, parseConfig } from "../../src/config/file/load.js";
import { RouteClaims } from "../../src/config/file/route-claims.js";
import { decodeText } from "../../src/config/file/text-file.js";
import { parseOverrides } from "../../src/config/overrides.js";
import { configSchema } from "../../src/config/schema/config-schema.js";
import { settingNames } from "../../src/config/schema/shape.js";
import { tunnelSchema } from "../../src/config/schema/tunnel-schema.js";
import { fuzzOptions } from "../support/fuzz.js";

const TUNNEL = { name: "b", peer: "192.0.2.2", secret: "sesame", routes: ["10.2.0.0/16"] };
const SAMPLE = `name: a
x-all: &all { mux: { timerMs: 20 } }
admin: { listen: "[::1]:4170", token: 'abc' }
tunnels:
  - <<: *all
    name: b # far
    secret: |-
      sesame
    routes: [10.2.0.0/16, "fd00::/64"]
  - { name: c, secret: s, relay: { ports: 20000-20009, gateway: 10.0.0.1 } }
  - kind: tmux
    name: d
    routes:
      - 10.3.0.0/16
`;

const piece = fc.oneof(
  fc.constantFrom(
    ..."\n\t :-,[]{}#&*!|>'\"%@`?\0\u00a0\ufeff",
    "<<: ",
    "*all",
    "\n---\n",
    "null",
    "__proto__: ",
    "!!binary ",
  ),
  fc.string({ unit: "binary", maxLength: 3 }),
);
const value = fc.oneof(
  fc.jsonValue({ maxDepth: 2 }),
  fc.constantFrom<unknown>(0, 4, 1400, true, "udp", "tmux", "auto", "::1", "10.0.0.1", "1-2", ["10.9.0.1/8"], [46], {}),
);

/** Real settings and their sections, with values of any sort. */
function settings(names: string[]) {
  const name = fc.constantFrom(...names, ...names.map((each) => each.split(".")[0]!), "constructor");
  return fc.array(fc.tuple(name, value), { maxLength: 3 }).map((pairs) =>
    Object.fromEntries(
      pairs.map(([dotted, given]) => {
        const [key, ...inner] = dotted.split(".");
        return [key, inner.reduceRight((nested, step) => ({ [step]: nested }), given)];
      }),
    ),
  );
}

/** Undefined after a refusal of that class. Any other error fails the test. */
function attempt<T>(refusal: new (...values: never[]) => Error, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof refusal)) throw error;
    if (refusal === ConfigError) expect(error.message).toMatch(/^(f:\d+: |--set )/);
    return undefined;
  }
}

test("a damaged file is read, or is refused with a line", () => {
  const edit = fc.tuple(fc.nat(SAMPLE.length), fc.nat(6), piece);
  fc.assert(
    fc.property(fc.array(edit, { maxLength: 4 }), (edits) => {
      const text = edits.reduce((old, [at, cut, put]) => old.slice(0, at) + put + old.slice(at + cut), SAMPLE);
      const config = attempt(ConfigError, () => parseConfig(decodeText(Buffer.from(text), "f"), "f"));
      if (edits.length === 0) expect(config?.tunnels).toHaveLength(3);
    }),
    fuzzOptions(500),
  );
});

test("any values in a file are refused with a line, or give tunnels that the store would take", () => {
  const top = settingNames(configSchema).filter((name) => !name.endsWith("File"));
  fc.assert(
    fc.property(fc.oneof(fc.constant({}), settings(top)), settings(settingNames(tunnelSchema)), (file, tunnel) => {
      const text = JSON.stringify({ tunnels: [{ ...TUNNEL, ...tunnel }], ...file });
      for (const each of attempt(ConfigError, () => parseConfig(text, "f"))?.tunnels ?? [])
        expect(tunnelSchema.parse(each)).toEqual(each);
    }),
    fuzzOptions(500),
  );
});

test("any patch is refused, or gives a tunnel that comes back the same from the store", () => {
  fc.assert(
    fc.property(settings(settingNames(tunnelSchema)), (patch) => {
      const tunnel = attempt(Refusal, () => patched(created(TUNNEL), patch));
      if (tunnel) expect(JSON.stringify(created(JSON.parse(JSON.stringify(tunnel))))).toBe(JSON.stringify(tunnel));
    }),
    fuzzOptions(500),
  );
});

test("any --set is taken or refused", () => {
  const assignment = fc.tuple(
    fc.constantFrom(...settingNames(tunnelSchema)),
    value.map((each) => JSON.stringify(each).replaceAll('"', "")),
  );
  fc.assert(
    fc.property(fc.array(assignment, { maxLength: 3 }), (pairs) => {
      attempt(ConfigError, () => parseOverrides(pairs.map((pair) => pair.join("="))));
    }),
    fuzzOptions(300),
  );
});

test("any secret comes out as it was written", () => {
  fc.assert(
    fc.property(
      fc.oneof(fc.string({ minLength: 1 }), fc.double().map(String), fc.constantFrom("null", "~", "No")),
      (secret) => {
        for (const write of [stringify, JSON.stringify])
          expect(parseConfig(write({ tunnels: [{ ...TUNNEL, secret }] }), "f").tunnels).toMatchObject([{ secret }]);
      },
    ),
    fuzzOptions(200),
  );
});

test("route claims agree with comparing every pair of ranges", () => {
  const range = fc.tuple(fc.nat(255), fc.integer({ min: 2, max: 7 })).map(([octet, length]) => {
    const size = 256 >> length;
    const first = octet - (octet % size);
    return { route: `${first}.0.0.0/${length}`, first, last: first + size - 1 };
  });
  const step = fc.tuple(fc.constantFrom("a", "b", "c", "d"), fc.array(range, { maxLength: 3 }));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 12 }), (steps) => {
      const claims = new RouteClaims();
      const held = new Map<string, (typeof steps)[0][1]>();
      for (const [name, ranges] of steps) {
        const claimant = (its: typeof ranges) => ({ name, routes: its.map(({ route }) => route) });
        const others = [...held].flatMap(([holder, its]) => (holder === name ? [] : its));
        const clash = ranges.findIndex((a) => others.some((b) => a.first <= b.last && b.first <= a.last));
        expect(claims.conflictOf(claimant(ranges))?.path[1] ?? -1).toBe(clash);
        if (clash >= 0) continue;
        claims.delete(claimant(held.get(name) ?? []));
        claims.add(claimant(ranges));
        held.set(name, ranges);
      }
    }),
    fuzzOptions(200),
  );
});

test("a default route claims only what is left, and only one tunnel may have it", () => {
  const claims = RouteClaims.of([{ name: "a", routes: ["0.0.0.0/0"] }]);
  expect(claims.conflictOf({ name: "b", routes: ["10.0.0.0/8", "::/0"] })).toBeUndefined();
  expect(claims.conflictOf({ name: "b", routes: ["0.0.0.0/0"] })?.message).toContain("also a route of tunnel a");
});
