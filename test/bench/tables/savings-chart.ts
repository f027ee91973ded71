export interface CodecBytes {
  codec: string;
  plainBytes: number;
  trunkBytes: number;
}

const [WIDTH, MARGIN, BARS_AT, LONGEST_BAR] = [720, 24, 164, 400];
const [TOP, GROUP_HEIGHT, BAR_HEIGHT, BAR_GAP] = [84, 84, 26, 6];

// It has a ground of its own, so that it stays legible where the page's theme is not the system's.
const STYLE = `
  text { font: 14px system-ui, -apple-system, "Segoe UI", sans-serif; fill: #1f2328 }
  .strong { font-weight: 600 } .large { font-size: 17px; font-weight: 600 } .quiet { fill: #59636e }
  .ground { fill: #ffffff; stroke: #d1d9e0 } .plain { fill: #afb8c1 } .trunk { fill: #047857 }
  @media (prefers-color-scheme: dark) {
    text { fill: #f0f6fc } .quiet { fill: #9198a1 }
    .ground { fill: #0d1117; stroke: #3d444d } .plain { fill: #59636e } .trunk { fill: #34d399 }
  }`;

/** An SVG with two bars for each codec: a packet's bytes as plain RTP, and in the trunk. */
export function savingsChart(calls: number, codecs: CodecBytes[]): string {
  const height = TOP + GROUP_HEIGHT * codecs.length;
  const scale = LONGEST_BAR / Math.max(...codecs.flatMap(({ plainBytes, trunkBytes }) => [plainBytes, trunkBytes]));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    `<title>WAN bytes for each packet, as plain RTP and through tcrtp</title>`,
    `<style>${STYLE}\n</style>`,
    `<rect class="ground" x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="8"/>`,
    `<text class="large" x="${MARGIN}" y="36">WAN bytes for each packet</text>`,
    `<text class="quiet" x="${MARGIN}" y="58">${calls} simulated calls that come and go, 20 ms packets, all IP headers counted</text>`,
    ...codecs.flatMap((codec, index) => group(codec, TOP + GROUP_HEIGHT * index, scale)),
    "</svg>\n",
  ].join("\n");
}

function group({ codec, plainBytes, trunkBytes }: CodecBytes, top: number, scale: number): string[] {
  const bar = (kind: string, name: string, bytes: number, y: number, remark = ""): string[] => {
    const width = Math.round(bytes * scale);
    return [
      `<text class="quiet" x="${BARS_AT - 10}" y="${y + 18}" text-anchor="end">${name}</text>`,
      `<rect class="${kind}" x="${BARS_AT}" y="${y}" width="${width}" height="${BAR_HEIGHT}" rx="3"/>`,
      `<text x="${BARS_AT + width + 8}" y="${y + 18}">${bytes.toFixed(0)}${remark}</text>`,
    ];
  };
  const saved = `<tspan class="trunk strong" dx="10">${(100 * (1 - trunkBytes / plainBytes)).toFixed(0)}% saved</tspan>`;
  return [
    `<text class="large" x="${MARGIN}" y="${top + BAR_HEIGHT + 9}">${codec}</text>`,
    ...bar("plain", "Plain", plainBytes, top),
    ...bar("trunk", "tcrtp", trunkBytes, top + BAR_HEIGHT + BAR_GAP, saved),
  ];
}
