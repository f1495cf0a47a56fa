import type { ComponentChildren, JSX } from 'preact';
import { useId, useState } from 'preact/hooks';
import { Icon, type IconName } from './icon.js';
import { toast } from './toasts.js';

interface ButtonProps {
  label: string;
  icon?: IconName;
  kind?: 'primary' | 'danger' | 'quiet';
  /** Shows only the icon. */
  bare?: boolean;
  disabled?: boolean;
  /** Until a promise from this has settled, more clicks do nothing. */
  onClick(): unknown;
}

export function Button({ label, icon, kind, bare, disabled, onClick }: ButtonProps) {
  const [busy, setBusy] = useState(false);
  function click(): void {
    const work = busy || onClick();
    if (!(work instanceof Promise)) return;
    setBusy(true);
    void work.finally(() => setBusy(false));
  }
  return (
    <button
      type="button"
      class={`button ${kind ?? ''} ${bare ? 'bare' : ''}`}
      disabled={disabled}
      aria-busy={busy}
      aria-label={bare ? label : undefined}
      title={bare ? label : undefined}
      onClick={click}
    >
      {icon && <Icon name={icon} />}
      {!bare && label}
    </button>
  );
}

export function CopyButton({ label, text }: { label: string; text: () => string }) {
  // A page that is served over plain HTTP has no clipboard.
  if (!navigator.clipboard) return null;
  const copy = (): Promise<void> =>
    navigator.clipboard.writeText(text()).then(
      () => toast('Copied'),
      () => toast('The browser did not allow copying.', 'failure'),
    );
  return <Button label={label} icon="copy" kind="quiet" bare onClick={copy} />;
}

interface Choice {
  label: string;
  href: string;
  current: boolean;
}

export function Segments({ label, choices }: { label: string; choices: Choice[] }) {
  return (
    <nav class="segments" aria-label={label}>
      {choices.map((choice) => (
        <a key={choice.label} href={choice.href} aria-current={choice.current}>
          {choice.label}
        </a>
      ))}
    </nav>
  );
}

type FieldProps = { label: string; hint?: string; name: string; initial?: string | number | undefined } & (
  | { choices: readonly string[] }
  | { rows: number }
  | Pick<JSX.InputHTMLAttributes<HTMLInputElement>, 'placeholder' | 'required' | 'min' | 'list'>
) & { type?: 'number' | 'password' | 'datetime-local' };

/** A labelled input that keeps its own value, for a form that is read when it is submitted. */
export function Field({ label, hint, initial = '', type, ...rest }: FieldProps) {
  const id = useId();
  const shared = { id, name: rest.name, 'aria-describedby': hint ? `${id}-hint` : undefined };
  let control: ComponentChildren;
  if ('choices' in rest) {
    control = (
      <select {...shared}>
        {rest.choices.map((choice) => (
          <option key={choice} value={choice} selected={choice === initial}>
            {choice || 'any'}
          </option>
        ))}
      </select>
    );
  } else if ('rows' in rest) {
    control = <textarea {...shared} rows={rest.rows} spellcheck={false} defaultValue={String(initial)} />;
  } else {
    const autocomplete = type === 'password' ? 'current-password' : 'off';
    const input = { ...rest, ...shared, type: type ?? 'text', autocomplete, defaultValue: String(initial) };
    control = <input {...(input as JSX.IntrinsicElements['input'])} />;
  }
  return (
    <div class={`field ${'rows' in rest ? 'wide' : ''}`}>
      <label for={id}>{label}</label>
      {control}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

export type FormValues = Record<string, string>;

export function valuesOf(form: HTMLFormElement): FormValues {
  return Object.fromEntries(new FormData(form)) as FormValues;
}

/** Checks typed JSON and hands it on as text, so that no large number is rounded on the way. */
export function checkJson(label: string, text: string): string {
  try {
    JSON.parse(text);
    return text;
  } catch (error) {
    throw new Error(`${label} is not JSON: ${(error as Error).message}`);
  }
}

/** An object of fields that are JSON already. */
export function joinJson(fields: Record<string, string | undefined>): string {
  const given = Object.entries(fields).filter(([, json]) => json !== undefined);
  return `{${given.map(([name, json]) => `"${name}":${json}`).join(',')}}`;
}
