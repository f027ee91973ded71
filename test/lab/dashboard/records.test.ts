// The records' pages in Chromium, against a real concentrator that starts on stored records.
// SCREENSHOTS=FOLDER keeps a picture of each page at each width, and the printed report.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import type { Browser, BrowserContextOptions, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { CallPage } from "../../../src/admin/api/record-schemas.js";
import { lacks } from "../../support/requirements.js";
import { button, card, eventually, field, fill, launchChromium, link, openTab, overflowing, stat } from "./browser.js";
import { LoopbackSite, READ_TOKEN, TOKEN } from "./loopback-site.js";
import { CALLS, KEEP_ALL, MARKUP, NOW, storeHistory } from "./stored-history.js";

const { SCREENSHOTS } = process.env;
const cellsOf = (within: Locator, row: string) =>
  within.getByRole("row", { name: row }).getByRole("cell").allInnerTexts();

describe.skipIf(lacks("chromium"))("the dashboard's records", () => {
  let site: LoopbackSite;
  let browser: Browser;
  const start = (records = {}) =>
    site.start({ name: "head office", records: { ...KEEP_ALL, ...records } }, { token: TOKEN, readToken: READ_TOKEN });

  beforeAll(async () => {
    site = new LoopbackSite();
    await storeHistory(join(site.stateDir, "records"));
    [browser] = await Promise.all([launchChromium(), start()]);
  });
  afterAll(() => Promise.all([browser?.close(), site.close()]));

  async function open(hash: string, options?: BrowserContextOptions): Promise<Page> {
    const page = await openTab(browser, site.url + hash, { timezoneId: "Europe/Berlin", ...options });
    await page.clock.setFixedTime(NOW);
    await field(page, "Token").fill(READ_TOKEN);
    await button(page, "Sign in").click();
    return page;
  }
  const listedIds = (page: Page) =>
    page.locator(".row-link").evaluateAll((all) => all.map((each) => Number(each.getAttribute("href")!.split("/")[2])));

  test("tell why a call was bad yesterday at 14:02", async () => {
    const page = await open("");
    await link(page, "Calls").click();
    await fill(page, { Tunnel: "site-2", From: "2026-03-10T14:02", To: "2026-03-10T14:03" });
    await field(page, "Quality").selectOption("Poor");
    await button(page, "Search").click();
    await eventually(() => listedIds(page)).toEqual([CALLS]);
    await link(page, "10 Mar 2026, 14:02:10").click();

    await eventually(() => stat(page, "WAN loss")).toBe("12.0%");
    expect([await stat(page, "Round trip"), await stat(page, "Calls at once")]).toEqual(["180 ms", "33"]);
    expect(await cellsOf(card(page, "Each direction"), "Loss")).toEqual(["0.0%", "8.0%"]);
    expect(await cellsOf(card(page, "Each direction"), "Bytes saved")).toEqual(["380 kB", "unknown"]);
    const events = await card(page, "Events").getByRole("listitem").allInnerTexts();
    expect(events).toEqual(
      [/Changed mux[^]*before the call/, /198\.51\.100\.2[^]*during the call/, /after the call/].map((each) =>
        expect.stringMatching(each),
      ),
    );
    expect(events[2]).toContain(MARKUP);
    const loss = page.locator("figure", { has: page.getByRole("img", { name: /^WAN loss/ }) });
    expect(await loss.locator(".marked").count()).toBe(4);
    await loss.locator(".marked").nth(1).hover();
    await eventually(() => loss.locator("figcaption").innerText()).toMatch(/Sent\s+2.0%\s+Received\s+6.0%\s+14:03/);

    await page.goBack();
    await eventually(() => listedIds(page)).toEqual([CALLS]);
    expect(await field(page, "From").inputValue()).toBe("2026-03-10T14:02");
  });

  test("page through a search, save all of it as CSV, and name a bad field", async () => {
    const page = await open("#/calls?address=10.0.0.0/14");
    const ids = (await site.api<CallPage>("calls?address=10.0.0.0/14")).calls.map(({ id }) => id);
    await eventually(() => listedIds(page)).toEqual(ids.slice(0, 25));
    await link(page, "Older").click();
    await eventually(() => listedIds(page)).toEqual(ids.slice(25, 50));
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "CSV").click()]);
    const lines = (await text(await download.createReadStream())).trimEnd().split("\r\n");
    expect(lines.slice(1).map((line) => parseInt(line))).toEqual(ids);

    await field(page, "Address or prefix").fill("10.0.0.256");
    await page.keyboard.press("Enter");
    await page.getByRole("alert").getByText("Must be an address or a prefix").waitFor();
    expect(await listedIds(page)).toEqual([]);
    await field(page, "Address or prefix").fill("192.0.2.1");
    await page.keyboard.press("Enter");
    await page.getByText("No call matches").waitFor();
    await page.goto(`${site.url}#/calls/999`);
    await page.getByText("No call 999").waitFor();
  });

  test("chart days and months, where a gap is unknown", async () => {
    const page = await open("#/usage");
    const bytes = card(page, "Bytes");
    const pointAt = async (slot: number) => {
      await bytes.getByRole("img").locator("> div").nth(slot).hover();
      return (await bytes.locator("figcaption").innerText()).replace(/\s+/g, " ");
    };
    await eventually(() => pointAt(0)).toBe("Plain 12.0 GB Trunk 4.80 GB Mon, 9 Feb 2026");
    await eventually(() => pointAt(1)).toBe("Plain unknown Trunk unknown Tue, 10 Feb 2026");

    await page.getByRole("radio", { name: "Months" }).check();
    await page.getByRole("radio", { name: "Sent" }).check();
    await field(page, "Tunnel").selectOption("site-1");
    // 22 weekdays and 9 others.
    await eventually(() => pointAt(9)).toBe("Plain 22.9 GB Trunk 9.16 GB January 2026");
    await button(page, "Earlier").click();
    await page.getByText("No records of this time").waitFor();
  });

  test("print a month on one light page, with no controls", async () => {
    const page = await open("#/report", { colorScheme: "dark" });
    await page.getByRole("heading", { name: "head office: March 2026" }).waitFor();
    await button(page, "Earlier").click();
    await page.getByText("There are records of 27 of the month's 28 days.").waitFor();
    // 19 weekdays and 8 others, of 12 GB and 1.2 GB. One hour down in 3 × 27 days.
    expect([await stat(page, "Saved"), await stat(page, "Time up")]).toEqual(["143 GB", "99.94%"]);
    expect(await cellsOf(card(page, "Each tunnel"), "site-2")).toEqual([
      "site-2",
      "79.2 GB",
      "31.7 GB",
      "60.0%",
      "396",
      "20",
      "1 h 0 min",
    ]);

    await page.emulateMedia({ media: "print" });
    expect(await page.locator("button:visible, nav:visible").count()).toBe(0);
    expect(await card(page, "Totals").evaluate((each) => getComputedStyle(each).backgroundColor)).toBe(
      "rgb(255, 255, 255)",
    );
    const pdf = await page.pdf({ format: "A4" });
    if (SCREENSHOTS) writeFileSync(join(SCREENSHOTS, "report.pdf"), pdf);
    expect(pdf.toString("latin1").match(/\/Type \/Page\b/g)).toHaveLength(1);
  });

  test.each([
    [1280, "light"],
    [360, "dark"],
  ] as const)("fit a width of %i", async (width, colorScheme) => {
    const page = await open("", { viewport: { width, height: 800 }, colorScheme });
    for (const [path, lastToLoad] of [
      ["calls", "25 calls on this page"],
      [`calls/${CALLS}`, "The tunnel at the time"],
      ["usage", "As a table"],
      ["report/2026-02", "Each tunnel"],
    ] as const) {
      await page.goto(`${site.url}#/${path}`);
      await page.getByText(lastToLoad).waitFor();
      await eventually(() => page.getByRole("status", { name: "Loading" }).count()).toBe(0);
      if (SCREENSHOTS)
        await page.screenshot({ path: join(SCREENSHOTS, `${path.replace("/", "-")}-${width}.png`), fullPage: true });
      expect(await overflowing(page)).toEqual([]);
    }
  });

  test("say when they were damaged, and when they are off", async () => {
    await site.stop();
    writeFileSync(
      join(site.stateDir, "records/records.db"),
      "not a database at all, but long enough to be read as one",
    );
    await start();
    const page = await open("");
    await page.getByText("Earlier records were damaged").waitFor();
    await site.stop();
    await start({ enabled: false });
    await link(page, "Usage").click();
    await page.getByText("Records are turned off").waitFor();
  });
});
