import { z } from "zod";
import { parseAddress } from "../../core/packet/address.js";
import { MAX_LISTED_PATHS } from "../../core/trunk/settings.js";
import { address, addressOrName, port } from "./fields.js";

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
  .max(MAX_LISTED_PATHS - 1)
  .superRefine((paths, context) => {
    const keys = paths.map(({ peer, localAddress, device, port }) =>
      JSON.stringify([peer, localAddress, device, port]),
    );
    for (const [index, path] of paths.entries()) {
      const [peer, local] = [path.peer, path.localAddress].map((text) => parseAddress(text ?? ""));
      if (peer && local && peer.length !== local.length) {
        context.addIssue({
          code: "custom",
          path: [index, "localAddress"],
          message: "must be of the same IP version as peer",
        });
      }
      if (keys.indexOf(keys[index]!) < index) {
        context.addIssue({ code: "custom", path: [index], message: "is the same as an earlier path" });
      }
    }
  })
  .describe("Further ways to the same peer. The tunnel's own peer is the first.");

export type PathConfig = z.output<typeof pathsSchema>[number];
