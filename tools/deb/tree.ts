import { chmodSync, cpSync, mkdirSync, readdirSync, rmdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { gzipSync } from "node:zlib";

/** The package's files, in a folder that stands for the root. */
export class Tree {
  private readonly programs = new Set<string>();

  constructor(readonly root: string) {}

  at(...path: string[]): string {
    return join(this.root, ...path);
  }

  write(path: string, content: string | Buffer): void {
    writeFileSync(this.place(path), content);
  }

  writeGzipped(path: string, content: string): void {
    const gzipped = gzipSync(content, { level: 9 });
    this.write(`${path}.gz`, gzipped);
  }

  /** `keep` gets each path below `source`. */
  copy(source: string, path: string, keep: (below: string) => boolean = () => true): void {
    const filter = (found: string): boolean => found === source || keep(relative(source, found));
    cpSync(source, this.place(path), { recursive: true, dereference: true, filter });
  }

  link(path: string, target: string): void {
    symlinkSync(relative(dirname(path), target), this.place(path));
  }

  markProgram(path: string): void {
    this.programs.add(path);
    chmodSync(this.at(path), 0o755);
  }

  /** The regular files below a folder, from the root. */
  files(folder: string): string[] {
    return this.entries(folder, "file");
  }

  dropEmptyFolders(below: string): void {
    for (const folder of this.entries(below, "folder").reverse())
      if (readdirSync(this.at(folder)).length === 0) rmdirSync(this.at(folder));
  }

  /** So that neither the builder's umask nor a dependency's own modes reach the package. */
  settleModes(): void {
    for (const folder of [".", ...this.entries(".", "folder")]) chmodSync(this.at(folder), 0o755);
    for (const file of this.files(".")) chmodSync(this.at(file), this.programs.has(file) ? 0o755 : 0o644);
  }

  private entries(folder: string, kind: "file" | "folder"): string[] {
    return readdirSync(this.at(folder), { withFileTypes: true })
      .flatMap((entry) => {
        const path = join(folder, entry.name);
        if (entry.isDirectory()) return [...(kind === "folder" ? [path] : []), ...this.entries(path, kind)];
        return entry.isFile() && kind === "file" ? [path] : [];
      })
      .sort();
  }

  private place(path: string): string {
    mkdirSync(dirname(this.at(path)), { recursive: true });
    return this.at(path);
  }
}
