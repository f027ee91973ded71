export type Path = readonly (string | number)[];

/** One thing that is wrong with a setting. The message never holds a secret. */
export interface Finding {
  path: Path;
  message: string;
}

/** Settings that cannot be used. The message says where and why, one finding a line. */
export class ConfigError extends Error {}

/** As in `tunnels[0].mux.timerMs`. */
export function formatPath(path: Path): string {
  return path.map((step, index) => (typeof step === "number" ? `[${step}]` : index ? `.${step}` : step)).join("");
}

export function formatFinding({ path, message }: Finding): string {
  return path.length ? `${formatPath(path)}: ${message}` : message;
}
