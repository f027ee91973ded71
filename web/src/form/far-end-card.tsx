import { Check, Copy } from "lucide-preact";
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { TextField } from "../components/fields.js";
import { Card } from "../components/panels.js";
import { type Answers, farEndYaml } from "./far-end.js";
import type { Draft } from "./settings/setting.js";

export function FarEndCard({ siteName, draft }: { siteName: string; draft: Draft }): VNode {
  const [answers, setAnswers] = useState<Answers>({ peer: "", routes: "", relayHost: "" });
  const [copied, setCopied] = useState("");
  const code = useRef<HTMLPreElement>(null);
  const yaml = farEndYaml(siteName, draft, answers);

  const ask = (key: keyof Answers, label: string, placeholder: string): VNode => (
    <TextField
      name={`far-${key}`}
      label={label}
      placeholder={placeholder}
      value={answers[key]}
      onChange={(text) => setAnswers({ ...answers, [key]: text })}
    />
  );

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(yaml);
      setCopied(yaml);
    } catch {
      // Over plain HTTP a page has no clipboard, so the text is left selected for the user's own copy.
      window.getSelection()?.selectAllChildren(code.current!);
    }
  }

  return (
    <Card title="The far end" text="The matching configuration for the other concentrator.">
      <div class="card-body">
        <div class="field-grid">
          {draft.mode !== "tmux" && ask("peer", "This site's address", draft.localAddress || "192.0.2.1")}
          {draft.mode !== "relay"
            ? ask("routes", "This site's networks", "10.1.0.0/16")
            : ask(
                "relayHost",
                draft["relay.gateway"]?.trim() ? "Calls arrive there on" : "The gateway there",
                "10.2.0.10",
              )}
        </div>
        <div class="code">
          <pre ref={code} tabIndex={0} role="group" aria-label="Configuration of the far end">
            {yaml
              .split(/(<[a-z' ]+>)/)
              .map((part, index) => (index % 2 === 1 ? <mark key={index}>{part}</mark> : part))}
          </pre>
          <button type="button" class="button" onClick={() => void copy()}>
            {copied === yaml ? <Check /> : <Copy />}
            {copied === yaml ? "Copied" : "Copy"}
          </button>
        </div>
        {draft.mode !== "tmux" && !draft.secret && (
          <p class="field-hint">
            Put this tunnel's secret in the file that <code>secretFile</code> names.
          </p>
        )}
      </div>
    </Card>
  );
}
