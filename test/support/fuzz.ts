/** fast-check's parameters: seeded and quick, unless `npm run fuzz` scales them up. */
export function fuzzOptions(runs: number): { seed: number; numRuns: number } {
  return { seed: Number(process.env.FUZZ_SEED ?? 4170), numRuns: runs * Number(process.env.FUZZ_SCALE ?? 1) };
}
