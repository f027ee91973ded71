import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { format } from "prettier";
import { expect, test } from "vitest";
import { ALL_FAMILIES as FAMILIES } from "../../src/admin/metrics/exposition.js";
import { parseConfig } from "../../src/config/file/load.js";
import { configSchema } from "../../src/config/schema/config-schema.js";
import { configJsonSchema } from "../../src/config/schema/json-schema.js";
import * as limits from "../../src/config/schema/limits.js";
import { MAX_RELAY_PORTS } from "../../src/config/schema/relay-schema.js";
import { settingNames } from "../../src/config/schema/shape.js";
import { fileTunnelSchema } from "../../src/config/schema/tunnel-schema.js";
import { DROP_REASONS } from "../../src/core/packet/drops.js";
import { MAX_FLOWS } from "../../src/core/trunk/settings.js";
import { COST_CAUSES } from "../../src/core/trunk/status.js";
import { scratchFolder, TestAdmin, tunnel, TUNNELS } from "./support.js";

const pathOf = (page: string) => join(import.meta.dirname, "../../docs", page);
const textOf = (page: string) => readFileSync(pathOf(page), "utf8");

/** The cells of a page's tables whose first column has that title, without their backticks. */
function rows(page: string, title: string): string[][] {
  const tables = textOf(page)
    .split("\n\n")
    .filter((block) => new RegExp(`^\\| ${title} +\\|`).test(block));
  const lines = tables.flatMap((table) => table.trim().split("\n").slice(2));
  return lines.map((line) =>
    line
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.trim().replaceAll("`", "")),
  );
}

const firstColumn = (page: string, title: string) =>
  rows(page, title)
    .map(([name]) => name)
    .sort();

function examples(page: string, language: string): string[] {
  return [...textOf(page).matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, "gm"))].map(([, text]) => text!);
}

test("configuration.md lists every setting, with its default", () => {
  const defaultsOf = (names: string[], ...samples: unknown[]) =>
    names.map((name) => {
      const values = samples.map((sample) => name.split(".").reduce((value, key) => Object(value)[key], sample));
      const value = values.find((each) => each !== undefined) ?? "";
      const isGiven = ["name", "secret", "relay.ports", "relay.address", "routes"].includes(name);
      return `${name} = ${isGiven ? "" : Array.isArray(value) ? JSON.stringify(value) : value}`;
    });
  const tunnels = [
    { name: "a", secret: "s", relay: { ports: 1, address: "::1" } },
    { name: "b", kind: "tmux", routes: ["10.0.0.0/8"] },
  ].map((each) => fileTunnelSchema.parse(each));
  const expected = [
    ...defaultsOf(settingNames(configSchema), configSchema.parse({})),
    ...defaultsOf(settingNames(fileTunnelSchema), ...tunnels),
  ];
  const listed = rows("setup/configuration.md", "Setting").map(
    ([name, value]) => `${name} = ${value!.replace("the host name", "")}`,
  );
  expect(listed.sort()).toEqual(expected.sort());
});

test("configuration.md states the limits", () => {
  const stated = rows("setup/configuration.md", "What").map(([, limit]) => Number(limit!.replaceAll(",", "")));
  expect(stated.sort()).toEqual([...Object.values(limits), MAX_RELAY_PORTS, MAX_FLOWS].sort());
});

test("configuration.md's examples load", () => {
  const folder = scratchFolder();
  for (const name of ["trunk", "branch-2", "branch-3"]) writeFileSync(join(folder, `${name}.secret`), name);
  const loaded = examples("setup/configuration.md", "yaml").map((text) =>
    parseConfig(text, join(folder, "example.yaml")),
  );
  expect(loaded.map(({ tunnels }) => tunnels.length)).toEqual([1, 2]);
});

test("config.schema.json is the code's (vitest -u writes it)", async () => {
  const text = await format(JSON.stringify(configJsonSchema()), { parser: "json", printWidth: 120 });
  await expect(text).toMatchFileSnapshot(pathOf("config.schema.json"));
});

test("metrics.md lists every metric with its type, and its queries use no other", () => {
  const listed = rows("operate/metrics.md", "Metric").map(([name, type]) => `${name} ${type}`);
  expect(listed.sort()).toEqual(FAMILIES.map(({ name, type }) => `${name} ${type}`).sort());
  const queried = examples("operate/metrics.md", "promql")[0]!
    .replaceAll("_bucket", "")
    .match(/tcrtp_\w+/g)!;
  expect(FAMILIES.map(({ name }) => name)).toEqual(expect.arrayContaining(queried));
});

test("troubleshooting.md lists every drop reason and every cause of costly headers", () => {
  expect(firstColumn("operate/troubleshooting.md", "Reason")).toEqual(Object.keys(DROP_REASONS).sort());
  expect(firstColumn("operate/troubleshooting.md", "Cause")).toEqual(Object.keys(COST_CAUSES).sort());
});

test("api.md lists every route of the OpenAPI document, and shows a real error", async () => {
  const admin = await TestAdmin.start();
  const { body: document, text } = await admin.get("/api/v1/openapi.json");
  const routes = Object.entries<object>(document.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(firstColumn("operate/api.md", "Route")).toEqual(routes.sort());
  const referred = [...text.matchAll(/"\$ref":"#\/components\/schemas\/(\w+)"/g)].map(([, name]) => name);
  expect(referred).toContain("Tunnel");
  expect(Object.keys(document.components.schemas)).toEqual(expect.arrayContaining(referred));

  const refused = await admin.send("POST", TUNNELS, tunnel("a", 1, { mux: { timerMs: 5000 } }));
  expect(refused.body).toEqual(JSON.parse(examples("operate/api.md", "json")[0]!));
});

test("every link between pages leads somewhere, and the index lists every page", () => {
  const pages = readdirSync(pathOf("."), { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".md"));
  const linksOf = (page: string) =>
    [...textOf(page).matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g)].map(([, file, anchor]) => ({
      target: file ? join(dirname(page), file) : page,
      anchor,
    }));
  const anchorsOf = (page: string) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = [...pages, "../README.md", "../CONTRIBUTING.md"].flatMap((page) =>
    linksOf(page)
      .filter(({ target, anchor }) => !existsSync(pathOf(target)) || (anchor && !anchorsOf(target).includes(anchor)))
      .map((link) => ({ page, ...link })),
  );
  expect(broken).toEqual([]);
  expect(["README.md", ...linksOf("README.md").map(({ target }) => target)]).toEqual(expect.arrayContaining(pages));
});
