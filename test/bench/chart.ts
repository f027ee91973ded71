export interface Panel {
  title: string;
  /** One value for each call count, by the line's name. */
  lines: Record<string, number[]>;
}

const PANEL_WIDTH = 440;
const HEIGHT = 290;
const PLOT = { left: 50, right: 420, top: 40, bottom: 245 };
const COLOURS = ["#047857", "#b45309"];

/** An SVG of panels side by side, each against the number of calls on a logarithmic scale. */
export function chart(calls: number[], panels: Panel[]): string {
  const width = PANEL_WIDTH * panels.length;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${HEIGHT}" font-family="sans-serif" font-size="12">`,
    `<rect width="${width}" height="${HEIGHT}" fill="#fff"/>`,
    ...panels.flatMap((panel, index) => [
      `<g transform="translate(${PANEL_WIDTH * index})">`,
      ...draw(calls, panel),
      "</g>",
    ]),
    "</svg>\n",
  ].join("\n");
}

function draw(calls: number[], { title, lines }: Panel): string[] {
  const highest = Math.max(...Object.values(lines).flat());
  const decade = 10 ** Math.floor(Math.log10(highest / 5));
  const step = decade * [1, 2, 5, 10].find((factor) => 6 * factor * decade >= highest)!;
  const ticks = Array.from({ length: Math.ceil(highest / step) + 1 }, (_, index) => index * step);
  const span = Math.log(calls.at(-1)! / calls[0]!);
  const x = (count: number) => Math.round(PLOT.left + ((PLOT.right - PLOT.left) * Math.log(count / calls[0]!)) / span);
  const y = (value: number) => Math.round(PLOT.bottom - ((PLOT.bottom - PLOT.top) * value) / ticks.at(-1)!);
  return [
    `<text x="${PLOT.left}" y="22" font-weight="bold">${title}</text>`,
    `<text x="${(PLOT.left + PLOT.right) / 2}" y="${HEIGHT - 8}" text-anchor="middle">G.729 calls</text>`,
    ...calls.map((count) => `<text x="${x(count)}" y="${PLOT.bottom + 18}" text-anchor="middle">${count}</text>`),
    ...ticks.flatMap((tick) => [
      `<path d="M${PLOT.left} ${y(tick)}H${PLOT.right}" stroke="#e5e7eb"/>`,
      `<text x="${PLOT.left - 8}" y="${y(tick) + 4}" text-anchor="end">${tick}</text>`,
    ]),
    ...Object.entries(lines).flatMap(([name, values], index) => {
      const points = values.map((value, at) => `${x(calls[at]!)},${y(value)}`).join(" ");
      return [
        `<polyline points="${points}" fill="none" stroke="${COLOURS[index]}" stroke-width="2"/>`,
        `<text x="${PLOT.right - 50 * index}" y="22" text-anchor="end" fill="${COLOURS[index]}">${name}</text>`,
      ];
    }),
  ];
}
