// Embeds the compiled coder in a module, so that the package needs neither a compiler nor a file read.
import { writeFileSync } from "node:fs";
import { CODER_FOLDER, compile } from "./compile.js";

const base64 = Buffer.from(await compile()).toString("base64");
writeFileSync(
  new URL("wasm.generated.ts", CODER_FOLDER),
  `// Written by tools/g711/build.js from assembly/.\nexport const WASM_BASE64 = "${base64}" as string;\n`,
);
