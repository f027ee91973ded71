import { styleText } from "node:util";
import type { TunnelView } from "../../admin/api/schemas.js";
import type { DemoResult } from "./outcome.js";
import { type DemoCodec, nameOf } from "./sounds.js";

type Style = "bold" | "dim" | "green" | "red" | "yellow" | "cyan";

const LABEL_WIDTH = 14;
const BAR_WIDTH = 34;
const LOG_EVERY_SECONDS = 5;
const [WRAP_OFF, WRAP_ON, ERASE_BELOW] = ["\x1b[?7l", "\x1b[?7h", "\x1b[J"];

const whole = (value: number): string => Math.round(value).toLocaleString("en-US");
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

/** The demo's text: a panel that is redrawn on a terminal, and a line every few seconds elsewhere. */
export class Screen {
  private readonly redraws: boolean;
  private readonly coloured: boolean;
  private panelLines = 0;
  private loggedAt = 0;

  constructor(private readonly out: NodeJS.WriteStream) {
    this.redraws = out.isTTY === true && process.env.TERM !== "dumb";
    this.coloured = out.isTTY === true && out.hasColors();
  }

  starting(calls: number, codec: DemoCodec): void {
    const what = `${calls} ${nameOf(codec, calls)} ${calls === 1 ? "call" : "calls"}, both ways, through two concentrators on this machine`;
    const [site, link] = [(name: string) => this.paint("bold", name), (text: string) => this.paint("dim", text)];
    const trunk = this.paint("green", "══ trunk ══");
    this.print([
      "",
      `  ${this.paint("bold", "tcrtp demo")}  ${what}`,
      "",
      `  phones ${link("── RTP ──")} ${site("site-a")} ${trunk} ${site("site-b")} ${link("── RTP ──")} gateway`,
      "",
    ]);
    if (this.redraws) this.draw([this.paint("dim", "  Starting...")]);
  }

  ready(dashboards: string[], guest: string, seconds: number | undefined): void {
    this.draw([]);
    this.print([
      this.row("Dashboard", `${this.paint("cyan", dashboards[0]!)}  ${this.paint("dim", `site-b: ${dashboards[1]}`)}`),
      this.row(
        "Your own RTP",
        `${this.paint("cyan", guest)}  ${this.paint("dim", "crosses the trunk and comes back")}`,
      ),
      this.row("Stops", seconds === undefined ? "at Ctrl-C" : `after ${seconds} s`),
      "",
    ]);
  }

  live(result: DemoResult, tunnel: TunnelView): void {
    const rates = tunnel.state === "up" ? tunnel.sent.now : null;
    const waiting = tunnel.state === "up" ? "measuring..." : `${tunnel.state}: ${tunnel.reason}`;
    if (this.redraws) {
      const bars = rates?.plainKbps
        ? this.bars(rates.plainKbps, rates.trunkKbps, "kbit/s", "each way, now")
        : [this.row("Plain RTP", ""), this.row("Trunk", this.paint("dim", waiting)), this.row("Saved", "")];
      this.draw([...bars, "", ...this.findings(result), ""]);
    } else if (result.seconds - this.loggedAt >= LOG_EVERY_SECONDS || (this.loggedAt === 0 && result.seconds >= 2)) {
      this.loggedAt = result.seconds;
      const traffic = rates?.plainKbps
        ? `plain ${whole(rates.plainKbps)} kbit/s, trunk ${whole(rates.trunkKbps)} kbit/s, saved ${percent(rates.savings ?? 0)}`
        : waiting;
      this.print([this.row(`${whole(result.seconds)} s`, `${traffic}, ${whole(result.lost)} lost`)]);
    }
  }

  finished(result: DemoResult): void {
    this.draw([]);
    const { plainBytes, trunkBytes, seconds } = result;
    const note = `in ${seconds} s, with the handshake and all outer headers`;
    const bars = plainBytes > 0 ? this.bars(plainBytes / 1000, trunkBytes / 1000, "kB", note) : [];
    if (result.payloadSavedBytes > 0) {
      bars.push(
        this.row(
          "",
          this.paint(
            "dim",
            `${percent(result.payloadSavedBytes / plainBytes)} by coding G.711 without loss, and the rest by the headers`,
          ),
        ),
      );
    }
    this.print([...(this.loggedAt > 0 ? [""] : []), ...bars, "", ...this.findings(result), ""]);
  }

  private bars(plain: number, trunk: number, unit: string, note: string): string[] {
    const bar = (style: Style, value: number): string => {
      const filled = Math.round((BAR_WIDTH * value) / Math.max(plain, trunk));
      return `${this.paint(style, "█".repeat(filled).padEnd(BAR_WIDTH))} ${whole(value).padStart(7)} ${unit}`;
    };
    const style = trunk < plain ? "green" : "yellow";
    const saved = this.paint("bold", this.paint(style, percent(1 - trunk / plain)));
    return [
      this.row("Plain RTP", bar("dim", plain)),
      this.row("Trunk", bar(style, trunk)),
      this.row("Saved", `${saved} ${this.paint("dim", note)}`),
    ];
  }

  private findings({ delivered, lost, wrong, delayMs, guestPackets }: DemoResult): string[] {
    const faults = this.paint(lost + wrong > 0 ? "red" : "green", `${whole(lost)} lost, ${whole(wrong)} wrong`);
    const delay =
      delayMs.median === null ? "unknown" : `${delayMs.median} ms one way, and 99% within ${delayMs.p99} ms`;
    return [
      this.row("Checked", `${whole(delivered)} packets arrived bit for bit, ${faults}`),
      this.row("Median delay", delay),
      ...(guestPackets > 0 ? [this.row("Your packets", `${whole(guestPackets)} crossed the trunk`)] : []),
    ];
  }

  private row(label: string, text: string): string {
    return `  ${label.padEnd(LABEL_WIDTH)}${text}`;
  }

  private paint(style: Style, text: string): string {
    return this.coloured ? styleText(style, text) : text;
  }

  private print(lines: string[]): void {
    this.out.write(lines.map((line) => `${line}\n`).join(""));
  }

  /** Replaces the last panel. Its lines are clipped, since a wrapped one would spoil the count. */
  private draw(lines: string[]): void {
    if (!this.redraws) return;
    const up = this.panelLines > 0 ? `\x1b[${this.panelLines}A` : "";
    this.out.write(`\r${up}${ERASE_BELOW}${WRAP_OFF}${lines.map((line) => `${line}\n`).join("")}${WRAP_ON}`);
    this.panelLines = lines.length;
  }
}
