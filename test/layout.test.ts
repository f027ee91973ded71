import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import ts from "typescript";
import { expect, it } from "vitest";

const SOURCE = resolve(import.meta.dirname, "../src");
const entries = readdirSync(SOURCE, { recursive: true, withFileTypes: true });

it("shows at most 15 entries in any folder of src/", () => {
  const folders = new Set(entries.map(({ parentPath }) => parentPath));
  expect(folders.size).toBeGreaterThan(15);
  expect([...folders].filter((folder) => readdirSync(folder).length > 15)).toEqual([]);
});

it("has no import that runs in a circle, types included", () => {
  const files = entries.filter(({ name }) => name.endsWith(".ts")).map((file) => join(file.parentPath, file.name));
  const importsOf = (file: string) =>
    ts
      .preProcessFile(readFileSync(file, "utf8"))
      .importedFiles.map(({ fileName }) => resolve(dirname(file), fileName).replace(/\.js$/, ".ts"))
      .filter((imported) => files.includes(imported));
  const circles: string[][] = [];
  const done = new Set<string>();
  const visit = (file: string, trail: string[]) => {
    if (trail.includes(file)) circles.push(trail.slice(trail.indexOf(file)));
    else if (!done.has(file)) for (const next of importsOf(file)) visit(next, [...trail, file]);
    done.add(file);
  };
  visit(join(SOURCE, "cli/main.ts"), []);
  expect(done.size).toBeGreaterThan(100);
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});
