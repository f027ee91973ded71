import { Download } from "lucide-preact";
import type { VNode } from "preact";
import { fetchFile } from "../api/client.js";
import { useAction } from "../api/use-action.js";
import { sentence } from "../format.js";

/** A link would not do, since it cannot carry the token. */
export function CsvButton({ path, fileName }: { path: string; fileName: string }): VNode {
  const { busy, error, run } = useAction();
  async function save(): Promise<void> {
    const href = URL.createObjectURL(await fetchFile(`${path}&format=csv`));
    Object.assign(document.createElement("a"), { href, download: fileName }).click();
    URL.revokeObjectURL(href);
  }
  return (
    <>
      {error && (
        <span class="field-error" role="alert">
          {sentence(error.message)}
        </span>
      )}
      <button class="button" aria-busy={busy} onClick={() => run(save)}>
        <Download />
        CSV
      </button>
    </>
  );
}
