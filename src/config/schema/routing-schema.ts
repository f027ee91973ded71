import { z } from "zod";

/** The names and numbers that the concentrator takes for itself on the host. */
export const routingSchema = z.strictObject({
  device: z
    .string()
    .regex(/^[A-Za-z][\w-]{0,14}$/, "must be an interface name of at most 15 letters, digits, dashes or underscores")
    .default("tcrtp0")
    .describe("The TUN device."),
  table: z.int().min(256).max(0x7fffffff).default(4170).describe("The routing table."),
  rulePriority: z.int().min(1).max(32_000).default(4170).describe("The priority of the first routing rule."),
  mark: z
    .int()
    .min(1)
    .max(0x7fffffff)
    .default(4170)
    .describe("The firewall mark that exempts the tunnels' own packets."),
});

export type RoutingConfig = z.output<typeof routingSchema>;
