import { z } from "zod";
import { parseAddress } from "../../core/packet/address.js";
import { formatPrefix, networkOf, parsePrefix } from "../../core/packet/prefix.js";
import { MAX_ROUTES, MAX_SECRET_LENGTH } from "./limits.js";
import { parsePortRange } from "./port-ranges.js";

// The last label must hold more than digits, or "192.0.2" and "192.0.2.256" would pass as names.
const HOST_NAME = /^(?=.{1,253}$)(\w[\w-]{0,62}\.)*(?!\d+\.?$)\w[\w-]{0,62}\.?$/;

/** It appears in URLs, metric labels and logs, and needs escaping in none of them. */
export const tunnelName = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,62}$/,
    "must be 1 to 63 letters, digits, dots, dashes or underscores, and start with a letter or digit",
  );

/** The settings in which "12" and 12 are both valid, and differ. */
export const TEXT_OR_NUMBER = z.registry();

export const secretText = z.string().min(1).max(MAX_SECRET_LENGTH).meta({ writeOnly: true });

export const TOKEN_PATTERN = /^[!-~]([ -~]*[!-~])?$/;
export const TOKEN_RULE = "must be printable ASCII with no space at either end, since it travels in an HTTP header";
export const tokenText = z.string().max(MAX_SECRET_LENGTH).regex(TOKEN_PATTERN, TOKEN_RULE).meta({ writeOnly: true });

export const filePath = z.string().regex(/^[^\p{Cc}]{1,4096}$/u, "must be a path, with no control characters");

export const port = z.int().min(1).max(0xffff);

export const address = z.string().refine((text) => parseAddress(text) !== null, "must be an IPv4 or IPv6 address");

export const addressOrName = z
  .string()
  .refine(
    (text) => parseAddress(text) !== null || HOST_NAME.test(text),
    "must be an IPv4 address, an IPv6 address or a host name, with no port or prefix length",
  );

/** Comes out in canonical form, with its host bits cleared. */
const prefix = z
  .string()
  .refine((text) => parsePrefix(text) !== null, "must be an address or a prefix, such as 10.2.0.0/16 or 2001:db8::/48")
  .overwrite((text) => {
    const parsed = parsePrefix(text);
    return parsed ? formatPrefix(networkOf(parsed)) : text;
  });

export const routeList = z
  .array(prefix)
  .min(1)
  .max(MAX_ROUTES)
  .overwrite((routes) => (Array.isArray(routes) ? [...new Set(routes)] : routes));

const PORT_RULE = "must be a port from 1 to 65535, or a range such as 16384-32767";

export const portList = z
  .array(z.union([z.int(), z.string()], PORT_RULE).refine((entry) => parsePortRange(entry) !== null, PORT_RULE))
  .min(1)
  .max(64);
