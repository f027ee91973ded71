// Compiles the coder's AssemblyScript.
import { fileURLToPath } from "node:url";
import asc from "assemblyscript/asc";

export const CODER_FOLDER = new URL("../../src/core/compression/g711/", import.meta.url);

/** Node.js 20 does not inline WebAssembly calls, and the `@inline` decorator is not TypeScript that Prettier reads. */
class InlineHelpers {
  afterCompile(module) {
    const usual = this.binaryen.getAlwaysInlineMaxSize();
    this.binaryen.setAlwaysInlineMaxSize(1500);
    module.runPasses(["inlining", "inlining", "inlining"]);
    this.binaryen.setAlwaysInlineMaxSize(usual);
  }
}

/** Returns the module's bytes. A training build reports every symbol that it codes. */
export async function compile({ training = false } = {}) {
  let wasm;
  const { error, stderr } = await asc.main(
    [
      ...["index.ts", "--baseDir", fileURLToPath(new URL("assembly", CODER_FOLDER)), "--outFile", "coder.wasm"],
      ...["-O3", "--noAssert", "--runtime", "stub", "--enable", "simd", "--disableWarning", "112"],
      ...(training ? ["--use", "TRAINING=1"] : []),
    ],
    { transforms: [InlineHelpers], writeFile: (_name, bytes) => void (wasm = bytes) },
  );
  if (error) throw new Error(`The G.711 coder does not compile: ${error.message}\n${stderr}`);
  return wasm;
}
