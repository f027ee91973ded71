import { describe, expect, onTestFinished } from "vitest";
import { parse } from "yaml";
import { lacks } from "../../support/requirements.js";
import { Daemon, gatewayOf, inbox, labTest, noise, twoSites } from "../support/index.js";
import { button, card, eventually, field, fill, forwardDashboard, launchChromium, openTab, stat } from "./browser.js";

describe.skipIf(lacks("root", "ip", "chromium"))("the dashboard", () => {
  labTest("adds a TMux tunnel, shows its messages, and drains it", async ({ lab }) => {
    const [{ a, b }, browser] = await Promise.all([twoSites(lab, { plainRoute: true }), launchChromium()]);
    const [near, { url, server }] = await Promise.all([
      Daemon.start(a.concentrator, {}),
      forwardDashboard(a.concentrator),
    ]);
    onTestFinished(() => browser.close().then(() => void server.close()));

    const page = await openTab(browser, `${url}#/add`);
    await page.getByRole("radio", { name: /TMux/ }).check();
    await fill(page, { Name: "trunk", "Far networks": b.prefixes[0]!, "This site's networks": a.prefixes[0]! });
    const farConfig = parse(await field(page, "Configuration of the far end").innerText());
    await button(page, "Add tunnel").click();
    await Daemon.start(b.concentrator, farConfig);

    await inbox(gatewayOf(b), 7000);
    const socket = await a.gateway.udp(a.gatewayAddress[4]);
    const sending = setInterval(() => {
      for (let index = 0; index < 5; index++) socket.send(noise(20, index), 7000, b.gatewayAddress[4]);
    }, 20);
    try {
      await page.getByText("Multiplexing for 1 of 1 host pair.").waitFor();
      await eventually(async () => parseFloat(await stat(page, "Segments per message"))).toBeGreaterThan(3);
    } finally {
      clearInterval(sending);
    }
    expect(await card(page, "Calls").count()).toBe(0);

    for (const [verb, drained] of [
      ["Drain", true],
      ["Resume", false],
    ] as const) {
      await button(page, verb).click();
      await button(page.getByRole("dialog"), verb).click();
      await page.getByText("Drained for maintenance").waitFor({ state: drained ? "visible" : "detached" });
      expect((await near.tunnel()).drained).toBe(drained);
    }
  });
});
