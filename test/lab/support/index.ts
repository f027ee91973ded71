export * from "./calls.js";
export * from "./daemon.js";
export * from "./host.js";
export * from "./lab.js";
export * from "./program.js";
export * from "./two-sites.js";
export * from "./until.js";
export * from "./wire.js";
