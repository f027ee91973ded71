import type { VNode } from "preact";
import { SelectField, TextField } from "../components/fields.js";
import { type Draft, fallbackOf, type Setting } from "./settings/setting.js";

const SECRET_BYTES = 16;

interface SettingFieldProps {
  setting: Setting;
  draft: Draft;
  error: string | undefined;
  editing: boolean;
  onChange: (value: string) => void;
}

function randomSecret(length = SECRET_BYTES): string {
  const bytes = crypto.getRandomValues(new Uint8Array(length));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export function SettingField({ setting, draft, error, editing, onChange }: SettingFieldProps): VNode {
  const { path, label, type, hint, choices, placeholder, unit } = setting;
  const [value, fallback] = [draft[path] ?? "", fallbackOf(setting, draft)];
  const field = { name: path, label, hint, error, value, onChange };
  if (choices) return <SelectField {...field} choices={choices} value={value || (fallback ?? "")} />;
  if (type !== "secret") {
    return (
      <TextField
        {...field}
        readOnly={editing && path === "name"}
        unit={unit}
        numeric={type === "number"}
        placeholder={placeholder ?? fallback}
      />
    );
  }
  return (
    <TextField {...field} placeholder={placeholder ?? (editing && path === "secret" ? "Unchanged" : undefined)}>
      <button type="button" class="button" onClick={() => onChange(randomSecret(setting.generatedBytes))}>
        Generate
      </button>
    </TextField>
  );
}
