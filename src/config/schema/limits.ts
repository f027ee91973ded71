/** Tunnels on one concentrator, from the file and the API together. */
export const MAX_TUNNELS = 4096;
export const MAX_ROUTES = 1024;
export const MAX_SECRET_LENGTH = 1024;

export const MAX_FILE_BYTES = 4 * 1024 * 1024;
export const MAX_DEPTH = 16;
/** Values in a file, counted with its aliases expanded. */
export const MAX_VALUES = 250_000;
export const MAX_ALIASES = 20_000;
