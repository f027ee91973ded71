import { z } from "zod";

const days = z.int().min(1).max(36_500);

export const recordsSchema = z.strictObject({
  enabled: z.boolean().default(true).describe("Whether finished calls, usage and events are kept under stateDir."),
  keepDays: days.default(90).describe("How long calls, events and each tunnel's conditions are kept."),
  keepUsageDays: days.default(800).describe("How long usage is kept."),
  maxMegabytes: z
    .int()
    .min(1)
    .max(1_000_000)
    .default(1000)
    .describe("The size at which the oldest records make room for new ones. Usage goes last."),
});

export type RecordsConfig = z.output<typeof recordsSchema>;
