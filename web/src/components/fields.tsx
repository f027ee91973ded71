import type { ComponentChildren, VNode } from "preact";
import { useId } from "preact/hooks";

export type Choices<Value> = readonly (readonly [value: Value, label: string])[];

interface FieldProps {
  /** Unique on the page. */
  name: string;
  label: string;
  value: string;
  onChange: (value: string) => void;
  hint?: string | undefined;
  error?: string | undefined;
}

const idOf = (name: string): string => `field-${name}`;

export function focusField(name: string): void {
  const field = document.getElementById(idOf(name));
  field?.closest("details")?.setAttribute("open", "");
  field?.focus();
}

function Field({ name, label, hint, error, children }: FieldProps & { children: ComponentChildren }): VNode {
  return (
    <div class="field">
      <label for={idOf(name)}>{label}</label>
      <div class="field-row">{children}</div>
      {(error ?? hint) && (
        <p
          id={`${idOf(name)}-note`}
          key={error}
          class={error ? "field-error" : "field-hint"}
          role={error ? "alert" : undefined}
        >
          {error ?? hint}
        </p>
      )}
    </div>
  );
}

function described({ name, hint, error }: FieldProps): {
  id: string;
  "aria-invalid": boolean;
  "aria-describedby"?: string;
} {
  const id = idOf(name);
  return { id, "aria-invalid": error !== undefined, ...((error ?? hint) && { "aria-describedby": `${id}-note` }) };
}

interface TextFieldProps extends FieldProps {
  placeholder?: string | undefined;
  unit?: string | undefined;
  numeric?: boolean;
  password?: boolean;
  readOnly?: boolean;
  /** A button beside the input. */
  children?: ComponentChildren;
}

export function TextField(props: TextFieldProps): VNode {
  const { value, onChange, placeholder, unit, numeric, password, readOnly, children } = props;
  return (
    <Field {...props}>
      <span class="input">
        <input
          {...described(props)}
          {...(password
            ? { type: "password", autocomplete: "current-password" }
            : { type: "text", autocomplete: "off" })}
          inputMode={numeric ? "decimal" : undefined}
          autocapitalize="off"
          spellcheck={false}
          placeholder={placeholder}
          readOnly={readOnly}
          value={value}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
        {unit && <span class="unit">{unit}</span>}
      </span>
      {children}
    </Field>
  );
}

/** Its value is a local time, as in 2026-03-29T14:02, or empty. */
export function TimeField(props: FieldProps): VNode {
  return (
    <Field {...props}>
      <span class="input">
        <input
          {...described(props)}
          type="datetime-local"
          max="9999-12-31T23:59"
          value={props.value}
          onInput={(event) => props.onChange(event.currentTarget.value)}
        />
      </span>
    </Field>
  );
}

export function SelectField(props: FieldProps & { choices: Choices<string> }): VNode {
  return (
    <Field {...props}>
      <span class="input select">
        <select
          {...described(props)}
          value={props.value}
          onChange={(event) => props.onChange(event.currentTarget.value)}
        >
          {props.choices.map(([value, label]) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
      </span>
    </Field>
  );
}

interface CheckboxProps {
  label: string;
  checked: boolean;
  onChange: (checked: boolean) => void;
}

export function Checkbox({ label, checked, onChange }: CheckboxProps): VNode {
  return (
    <label class="checkbox">
      <input type="checkbox" checked={checked} onChange={(event) => onChange(event.currentTarget.checked)} />
      {label}
    </label>
  );
}

interface SegmentedProps<Value> {
  label: string;
  choices: Choices<Value>;
  value: Value;
  onChange: (value: Value) => void;
}

/** Radio buttons underneath, so that the arrow keys work. */
export function Segmented<Value>({ label, choices, value, onChange }: SegmentedProps<Value>): VNode {
  const group = useId();
  return (
    <div class="segmented" role="radiogroup" aria-label={label}>
      {choices.map(([choice, text]) => (
        <label key={String(choice)}>
          <input type="radio" name={group} checked={choice === value} onChange={() => onChange(choice)} />
          <span>{text}</span>
        </label>
      ))}
    </div>
  );
}
