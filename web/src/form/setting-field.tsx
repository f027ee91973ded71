import type { VNode } from "preact";
import { SelectField, TextField } from "../components/fields.js";
import type { Setting } from "./settings.js";

const SECRET_BYTES = 16;

interface SettingFieldProps {
  setting: Setting;
  value: string;
  error: string | undefined;
  editing: boolean;
  onChange: (value: string) => void;
}

function randomSecret(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(SECRET_BYTES));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export function SettingField({ setting, value, error, editing, onChange }: SettingFieldProps): VNode {
  const { path, label, type, hint, choices, fallback, placeholder, unit } = setting;
  const field = { name: path, label, hint, error, value, onChange };
  if (choices) return <SelectField {...field} choices={choices} value={value || String(fallback)} />;
  if (type !== "secret") {
    return (
      <TextField
        {...field}
        readOnly={editing && path === "name"}
        unit={unit}
        numeric={type === "number"}
        placeholder={placeholder ?? fallback?.toString()}
      />
    );
  }
  return (
    <TextField {...field} placeholder={editing ? "Unchanged" : undefined}>
      <button type="button" class="button" onClick={() => onChange(randomSecret())}>
        Generate
      </button>
    </TextField>
  );
}
