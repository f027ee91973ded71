import { z } from "zod";

export const recordsSchema = z.strictObject({
  enabled: z.boolean().default(true).describe("Whether finished calls, usage and events are kept under stateDir."),
});
