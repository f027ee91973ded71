import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { findTool } from "../../support/requirements.js";
import type { Host } from "../support/host.js";

const PATIENCE_MS = 30_000;

export function launchChromium(): Promise<Browser> {
  return chromium.launch({
    executablePath: findTool("chromium"),
    args: ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
}

/** A fresh tab. The test fails if a script throws, the CSP blocks something, or anything is asked of another origin. */
export async function openTab(browser: Browser, url: string, options: BrowserContextOptions = {}): Promise<Page> {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, reducedMotion: "reduce", ...options });
  page.setDefaultTimeout(PATIENCE_MS);
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => {
    // The API's refusals are part of the tests. A missing file is caught below.
    if (message.type() === "error" && !message.text().startsWith("Failed to load resource"))
      faults.push(message.text());
  });
  page.on("request", (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) faults.push(`asked for ${request.url()}`);
  });
  page.on("response", (reply) => {
    if (reply.status() >= 400 && !reply.url().includes("/api/")) faults.push(`${reply.status()} for ${reply.url()}`);
  });
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** For `await eventually(() => ...).toBe(...)`, since the page follows the concentrator by polling. */
export const eventually = <T>(probe: () => T) => expect.poll(probe, { timeout: PATIENCE_MS });

export const card = (page: Page, title: string): Locator => page.getByRole("region", { name: title, exact: true });
export const field = (page: Page, label: string): Locator => page.getByLabel(label, { exact: true });
export const button = (within: Page | Locator, name: string): Locator =>
  within.getByRole("button", { name, exact: true });
export const link = (page: Page, name: string): Locator => page.getByRole("link", { name, exact: true });

/** A headline figure's text, such as "53.1%". */
export const stat = (page: Page, label: string): Promise<string> =>
  page.getByRole("group", { name: label, exact: true }).locator("strong").innerText();

export async function fill(page: Page, values: Record<string, string | number>): Promise<void> {
  for (const [label, value] of Object.entries(values)) await field(page, label).fill(String(value));
}

/** How many of the chart's pixels have the colour of a line. */
export function pixelsOf(page: Page, line: "plain" | "crtp" | "trunk"): Promise<number> {
  return page.locator("canvas").evaluate((canvas: HTMLCanvasElement, name) => {
    const colour = parseInt(getComputedStyle(canvas).getPropertyValue(`--${name}`).slice(1), 16);
    const pixels = new DataView(canvas.getContext("2d")!.getImageData(0, 0, canvas.width, canvas.height).data.buffer);
    let count = 0;
    for (let at = 0; at < pixels.byteLength; at += 4) if (pixels.getUint32(at) === colour * 256 + 0xff) count++;
    return count;
  }, line);
}

/** The parts of the page that reach past the side of the window, or of the card that would clip them. */
export function overflowing(page: Page): Promise<string[]> {
  return page.evaluate(() =>
    [...document.querySelectorAll("html, .card")]
      .filter((box) => box.scrollWidth > box.clientWidth + 1)
      .map((box) => box.ariaLabel ?? box.tagName),
  );
}

/** Brings the dashboard of a concentrator in a namespace to this machine's loopback. */
export async function forwardDashboard(host: Host): Promise<{ url: string; server: Server }> {
  const server = createServer((near) => {
    near.on("error", () => {});
    host.tcp("127.0.0.1", 4170).then(
      (far) => near.pipe(far.on("error", () => near.destroy())).pipe(near),
      () => near.destroy(),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, server };
}
