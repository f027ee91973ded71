// The dashboard in Chromium, against real concentrators on loopback. The tests are the steps of one story.
import { createSocket } from "node:dgram";
import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import type { Savings, TunnelPage } from "../../../src/admin/api/schemas.js";
import { Calls } from "../../../src/cli/demo/calls.js";
import { freePorts } from "../../../src/cli/demo/free-ports.js";
import { rtpPacket } from "../../../src/core/packet/build.js";
import { DROP_REASONS } from "../../../src/core/packet/drops.js";
import { lacks } from "../../support/requirements.js";
import { Program, TCRTP } from "../support/index.js";
import {
  button,
  card,
  eventually,
  field,
  fill,
  launchChromium,
  link,
  openTab,
  overflowing,
  pixelsOf,
  stat,
} from "./browser.js";
import { LoopbackSite, READ_TOKEN, TOKEN } from "./loopback-site.js";

const MARKUP = `<img src=x onerror="document.title='run'"><b>far</b>`;
const CALLS = 6;
const PORTS = 2 * (CALLS + 1);

describe.skipIf(lacks("chromium"))("the dashboard", () => {
  let near: LoopbackSite;
  let far: LoopbackSite;
  let browser: Browser;
  let calls: Calls;
  let ports: { relay: number; gateway: number; near: number; far: number };
  const startNear = (token = TOKEN) => near.start({ name: "head office" }, { token, readToken: READ_TOKEN });

  beforeAll(async () => {
    [near, far] = [new LoopbackSite(), new LoopbackSite()];
    const first = await freePorts(2 * PORTS + 2);
    ports = { relay: first, gateway: first + PORTS, near: first + 2 * PORTS, far: first + 2 * PORTS + 1 };
    calls = new Calls(CALLS, "g729", ports);
    [browser] = await Promise.all([launchChromium(), startNear(), calls.open()]);
  });

  let broken = false;
  beforeEach(({ skip, onTestFailed }) => {
    skip(broken, "an earlier step failed");
    onTestFailed(() => void (broken = true));
  });

  afterAll(async () => {
    await Promise.all([browser?.close(), calls?.close(), near.close(), far.close()]);
  });

  async function signedIn(hash = "", token = TOKEN, options?: BrowserContextOptions): Promise<Page> {
    const page = await openTab(browser, near.url + hash, options);
    await field(page, "Token").fill(token);
    await page.keyboard.press("Enter");
    await page.getByRole("contentinfo").waitFor();
    return page;
  }

  test("signs in and out by keyboard, and refuses a wrong token", async () => {
    const page = await openTab(browser, near.url);
    await eventually(() => page.evaluate(() => document.activeElement?.id)).toBe("field-token");
    await page.keyboard.type("wrong\n");
    expect(await page.getByRole("alert").innerText()).toBe("That is not this concentrator's token.");

    await page.keyboard.press("Control+A");
    await page.keyboard.type(`${TOKEN}\n`);
    await page.getByRole("heading", { name: "No tunnels yet" }).waitFor();
    await page.reload();
    await eventually(() => page.title()).toBe("head office · tcrtp");
    expect(await page.evaluate(() => localStorage.length)).toBe(0);

    await button(page, "Sign out").press("Enter");
    await field(page, "Token").waitFor();
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  });

  test("adds a tunnel, which comes up against the far end's configuration as shown", async () => {
    const page = await signedIn();
    await link(page, "Add tunnel").click();
    await page.getByRole("radio", { name: /Relay trunk/ }).check();
    await page.getByText("More settings").click();
    await button(page, "Generate").first().click();
    await fill(page, {
      Name: "branch",
      Peer: "127.0.0.1",
      "Peer's UDP port": ports.far,
      "This end's UDP port": ports.near,
      "Relayed ports": `${ports.relay}-${ports.gateway - 1}`,
      "Listen on": "127.0.0.1",
      "Send from": "127.0.0.1",
      Timer: "soon",
      "The gateway there": "127.0.0.1",
    });
    await page.getByText("More settings").click();
    await button(page, "Add tunnel").click();
    await eventually(() => field(page, "Timer").getAttribute("aria-invalid")).toBe("true");
    await eventually(() => page.evaluate(() => document.activeElement?.id)).toBe("field-mux.timerMs");
    expect(await page.getByRole("alert").innerText()).toMatch(/number/);

    await fill(page, { Timer: 15 });
    const [farTunnel] = parse(await field(page, "Configuration of the far end").innerText()).tunnels;
    await button(page, "Add tunnel").click();
    await page.getByText(/no answer from 127\.0\.0\.1/i).waitFor();

    // Both ends share one machine here, which the form cannot know.
    const relay = { ...farTunnel.relay, gatewayPort: ports.gateway };
    await far.start({ name: MARKUP, tunnels: [{ ...farTunnel, relay, localAddress: "127.0.0.1" }] });
    await page.getByText(/^Up for/).waitFor();
    expect((await far.api("tunnels/head-office")).config).toMatchObject({ mux: { timerMs: 15 } });
  });

  test("shows markup in a peer's host name as text", async () => {
    const page = await signedIn("#/tunnels/branch");
    await card(page, "Connection").getByText(MARKUP, { exact: true }).waitFor();
    expect(await card(page, "Connection").locator("img, b").count()).toBe(0);

    const farPage = await openTab(browser, far.url);
    expect(await farPage.getByRole("heading", { level: 1 }).innerText()).toBe(MARKUP);
    await eventually(() => farPage.title()).toBe(`${MARKUP} · tcrtp`);
    await link(farPage, "head-office").click();
    await farPage.getByText("The configuration file (edit it there)").waitFor();
    expect(await link(farPage, "Edit").count()).toBe(0);
  });

  test("shows the savings of real calls, and charts them", async () => {
    calls.start();
    const page = await signedIn();
    await eventually(() => stat(page, "Calls")).toBe(String(CALLS));
    await eventually(async () => {
      const [shown, { now }] = [parseFloat(await stat(page, "Saving now")), await near.api<Savings>("savings")];
      return shown > 20 && Math.abs(shown - 100 * now!.savings!) < 1;
    }).toBe(true);
    await eventually(() => pixelsOf(page, "trunk")).toBeGreaterThan(20);
    expect(
      await card(page, "Tunnels")
        .getByRole("row", { name: /branch/ })
        .innerText(),
    ).toMatch(/Dense[^]*Up/);

    const { width, height } = (await page.locator(".u-over").boundingBox())!;
    await page.locator(".u-over").hover({ position: { x: width - 2, y: height / 2 } });
    await eventually(() => page.locator("figcaption").innerText()).toMatch(
      /Plain\s+[\d.]+ kbit\/s\s+Trunk\s+[\d.]+ kbit\/s/,
    );
  });

  test("puts a call that loses packets first, and says in words why packets were dropped", async () => {
    const [phone, intruder] = [createSocket("udp4").bind(0, "127.0.0.1"), createSocket("udp4").bind(0, "127.0.0.1")];
    let sequence = 0;
    const speaking = setInterval(() => {
      sequence += 2;
      const packet = rtpPacket({
        payloadType: 0,
        ssrc: 0xbad,
        sequence,
        timestamp: 160 * sequence,
        payload: Buffer.alloc(160),
      });
      phone.send(packet, calls.guestPort, "127.0.0.1");
    }, 40);
    onTestFinished(() => {
      clearInterval(speaking);
      for (const socket of [phone, intruder]) socket.close();
    });

    const page = await signedIn("#/tunnels/branch");
    const rows = card(page, "Calls").locator("tbody");
    await eventually(() => rows.first().innerText()).toMatch(/SSRC 00000bad[^]*Poor/);
    await button(page, "Age").click();
    await eventually(() => rows.first().innerText()).toMatch(/G\.?729/);
    await button(page, "Next page").click();
    await card(page, "Calls").getByText("11–14 of 14").waitFor();
    expect(await rows.last().innerText()).toContain("00000bad");

    for (let count = 0; count < 3; count++) intruder.send("hello", ports.relay, "127.0.0.1");
    const drop = card(page, "Drops").getByRole("listitem").filter({ hasText: DROP_REASONS.relay_port_busy });
    await eventually(() => drop.locator("b").innerText()).toBe("3");
  });

  test("fits every page on a phone", async () => {
    const page = await signedIn("", TOKEN, { viewport: { width: 340, height: 700 }, hasTouch: true });
    const pages = { "": "WAN loss", "tunnels/branch": "Jitter", "tunnels/branch/edit": "Peer", planner: "Per call" };
    for (const [path, lastToLoad] of Object.entries(pages)) {
      await page.goto(`${near.url}#/${path}`);
      await page.getByText(lastToLoad, { exact: true }).first().waitFor({ state: "attached" });
      await eventually(() => overflowing(page)).toEqual([]);
    }
  });

  test("edits only what was changed, and does not overwrite another's change", async () => {
    calls.hangUp();
    const page = await signedIn("#/tunnels/branch/edit");
    await page.getByText("More settings").click();
    await fill(page, { Timer: "" });
    await near.api("tunnels/branch", "PATCH", { l2tp: { helloSeconds: 7 } });
    await button(page, "Save changes").click();
    await page.getByText("Someone else has changed this tunnel").waitFor();
    expect((await near.api("tunnels/branch")).config).toMatchObject({ mux: { timerMs: 15 } });

    await page.reload();
    await page.getByText("More settings").click();
    await fill(page, { Timer: "" });
    await button(page, "Save changes").click();
    await page.getByText("The timer is 10 ms").waitFor();
    expect((await near.api("tunnels/branch")).config).toMatchObject({ l2tp: { helloSeconds: 7 }, port: ports.far });

    // It can come up again only if the edit kept the secret.
    const { downCount } = await near.api("tunnels/branch");
    await button(page, "Restart").click();
    await button(page.getByRole("dialog"), "Restart").click();
    await eventually(() => near.api("tunnels/branch")).toMatchObject({ state: "up", downCount: downCount + 1 });
  });

  test("offers no change to a read-only token, and follows the system's theme until told otherwise", async () => {
    const page = await signedIn("#/tunnels/branch", READ_TOKEN, { colorScheme: "dark" });
    await link(page, "Far end").waitFor();
    expect(await page.getByText(/^(Edit|Delete|Restart)$/).count()).toBe(0);
    await page.goto(`${near.url}#/add`);
    await page.getByText("Your token may only read").waitFor();

    const isDark = () =>
      page.evaluate(() => parseInt(getComputedStyle(document.documentElement).backgroundColor.slice(4)) < 128);
    expect(await isDark()).toBe(true);
    await button(page, "Switch to the light theme").click();
    await page.reload();
    await button(page, "Switch to the dark theme").waitFor();
    expect(await isDark()).toBe(false);
  });

  test("plans as the command does", async () => {
    const page = await signedIn("#/planner");
    await field(page, "Codec").selectOption("g711");
    await fill(page, { "Calls at once": 12, Timer: 20 });
    const flags = ["--codec", "g711", "--calls", "12", "--set", "mux.timerMs=20", "--json"];
    const { savings } = JSON.parse(await new Program([...TCRTP, "plan", ...flags]).succeeded());
    expect(await stat(page, "Saving")).toBe(`${(100 * savings).toFixed(1)}%`);
    // 160 bytes and 40 of headers, 50 times a second, is 80 kbit/s. 25 such calls fit in 2,048.
    expect(await page.getByRole("row", { name: /Plain RTP/ }).innerText()).toMatch(/960 kbit\/s\s+80\.0 kbit\/s\s+25$/);
    expect(await pixelsOf(page, "trunk")).toBeGreaterThan(200);

    await fill(page, { "Calls at once": "many" });
    expect(await page.getByRole("alert").innerText()).toMatch(/^Must be a whole number from 1/);
  });

  test("says when the connection is lost, and recovers by itself", async () => {
    const page = await signedIn();
    await link(page, "branch").waitFor();
    await near.stop("SIGKILL");
    await page.getByText("Connection lost").waitFor();
    expect(await link(page, "branch").count()).toBe(1);
    await startNear();
    await page.getByText("Connection lost").waitFor({ state: "detached" });
  });

  test("deletes a tunnel only once that is confirmed", async () => {
    const page = await signedIn("#/tunnels/branch");
    await button(page, "Delete").press("Enter");
    await page.getByRole("dialog", { name: "Delete branch?" }).waitFor();
    await page.keyboard.press("Escape");
    await page.locator("dialog").waitFor({ state: "detached" });
    expect(await page.evaluate(() => document.activeElement?.textContent)).toBe("Delete");
    expect((await near.api<TunnelPage>("tunnels")).total).toBe(1);

    await page.keyboard.press("Enter");
    await button(page.getByRole("dialog"), "Delete").click();
    await page.getByRole("heading", { name: "No tunnels yet" }).waitFor();
    await page.goBack();
    await page.getByRole("heading", { name: "No tunnel named branch" }).waitFor();
  });

  test("signs out when its token is no longer accepted", async () => {
    const page = await signedIn();
    await near.stop();
    await startNear("a token that came later");
    await page.getByText("You were signed out").waitFor();
    expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  });
});
