import { z } from "zod";
import { address, addressOrName, port } from "./fields.js";

const MAX_FURTHER_PATHS = 3;

export const pathsSchema = z
  .array(
    z.strictObject({
      peer: addressOrName.describe("The far concentrator's address on this path."),
      localAddress: address.optional().describe("The address that its frames leave from."),
      device: z
        .string()
        .regex(/^[^\s/:\p{Cc}]{1,15}$/u, "must be the name of a network device, such as eth1")
        .optional()
        .describe("The device that its frames leave by."),
      port: port.optional().describe("The peer's UDP port, where it is not the tunnel's."),
    }),
  )
  .max(MAX_FURTHER_PATHS)
  .describe("Further ways to the same peer. The tunnel's own peer is the first.");

export type PathConfig = z.output<typeof pathsSchema>[number];
