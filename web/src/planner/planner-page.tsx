import type { VNode } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import { type CodecName, CODECS } from "../../../src/offline/plan/codec-table.js";
import { type Plan, PlanError } from "../../../src/offline/plan/types.js";
import { SelectField, TextField } from "../components/fields.js";
import { PageHead } from "../components/panels.js";
import { sentence } from "../format.js";
import { PlanResults } from "./plan-results.js";
import { FIRST_ANSWERS, planOf, type Question, QUESTIONS } from "./questions.js";

export function PlannerPage(): VNode {
  const [answers, setAnswers] = useState(FIRST_ANSWERS);
  const outcome = useMemo(() => planOf(answers), [answers]);
  // A half-typed number must not make the page jump, so the last good plan stays, dimmed.
  const lastGood = useRef<Plan | null>(null);
  const refusal = outcome instanceof PlanError ? outcome : undefined;
  if (!(outcome instanceof PlanError)) lastGood.current = outcome;

  const placeholders: Partial<typeof answers> = {
    ...FIRST_ANSWERS,
    periodMs: String(CODECS[answers.codec as CodecName].periodMs),
    linkKbps: "Any",
  };

  function field({ key, label, choices, unit }: Question): VNode {
    const props = {
      name: key,
      label,
      value: answers[key],
      error: refusal?.field === key ? sentence(refusal.message) : undefined,
      onChange: (text: string) => setAnswers((before) => ({ ...before, [key]: text })),
    };
    return choices ? (
      <SelectField key={key} {...props} choices={choices} />
    ) : (
      <TextField key={key} {...props} numeric unit={unit} placeholder={placeholders[key]} />
    );
  }

  return (
    <>
      <PageHead
        title="Planner"
        text="What a trunk would need for your calls, in each direction. These are predictions."
      />
      <div class="columns planner-columns">
        <div class="card questions">
          {Object.entries(QUESTIONS).map(([title, questions]) => (
            <fieldset key={title}>
              <legend>{title}</legend>
              <div>{questions.filter(({ productOnly }) => !productOnly || answers.model === "tcrtp").map(field)}</div>
            </fieldset>
          ))}
        </div>
        <div class={refusal && "dimmed"}>{lastGood.current && <PlanResults plan={lastGood.current} />}</div>
      </div>
    </>
  );
}
