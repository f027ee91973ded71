import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Refusal } from "../api/refusal.js";
import type { App } from "./context.js";

// By way of the package's root, so that it is the same folder from src/ and from dist/.
const FOLDER = fileURLToPath(new URL("../../../dist/web", import.meta.url));

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".txt": "text/plain; charset=utf-8",
  ".svg": "image/svg+xml",
  ".png": "image/png",
  ".woff2": "font/woff2",
};

const PAGE = { schema: { hide: true }, config: { access: "page" } } as const;

/** Serves the built dashboard from memory, so that no request leads to the file system. */
export function addDashboard(app: App): void {
  if (!existsSync(join(FOLDER, "index.html"))) {
    app.get("/", PAGE, () => {
      throw new Refusal(404, "the dashboard has not been built. Run npm run build, and restart");
    });
    return;
  }
  for (const file of readdirSync(FOLDER, { recursive: true, encoding: "utf8" })) {
    const path = join(FOLDER, file);
    if (!statSync(path).isFile()) continue;
    const content = readFileSync(path);
    const headers = {
      "content-type": CONTENT_TYPES[extname(file)] ?? "application/octet-stream",
      // Assets have a hash of their content in their names.
      "cache-control": file.startsWith("assets/") ? "max-age=31536000, immutable" : "no-cache",
    };
    app.get(file === "index.html" ? "/" : `/${file}`, PAGE, (_, reply) => reply.headers(headers).send(content));
  }
}
