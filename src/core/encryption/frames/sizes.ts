// Apart from the rest, since the dashboard's planner needs them and has no node:crypto.

export const TAG_BYTES = 16;
export const SEAL_HEADER_BYTES = 4;
/** What sealing adds to a PPP frame. It takes the place of the cookie and the sublayer. */
export const SEAL_BYTES = SEAL_HEADER_BYTES + TAG_BYTES;
