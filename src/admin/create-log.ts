import { type DestinationStream, type Logger, pino } from "pino";

/** One JSON object a line, with the level by name and the time in ISO 8601. */
export function createLog(destination: DestinationStream): Logger {
  return pino(
    { base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    destination,
  );
}
