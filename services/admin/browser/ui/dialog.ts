import { type Child, h } from './dom.ts';
import { button, messageOf, toast } from './parts.ts';

export interface Field<Value> {
  element: HTMLElement;
  read(): Value;
}

interface TextOptions {
  value?: string;
  hint?: string;
  required?: boolean;
  type?: 'password' | 'number' | 'long';
}

const labelled = (label: string, control: HTMLElement, hint?: string): HTMLElement =>
  h('label', 'field', h('span', {}, label), control, hint && h('small', 'muted', hint));

export const field = {
  text(label: string, { value = '', hint, required, type }: TextOptions = {}): Field<string> {
    const control =
      type === 'long'
        ? h('textarea', { value, required, rows: 5 })
        : h('input', {
            value,
            required,
            type,
            autocapitalize: 'none',
            autocomplete: type === 'password' ? 'new-password' : 'off',
          });
    return { element: labelled(label, control, hint), read: () => control.value };
  },

  /** Returns a drop-down list. `choices` maps each value to its label. */
  choice(label: string, choices: Record<string, string>, value?: string): Field<string> {
    const options = Object.entries(choices).map(([key, text]) => new Option(text, key, false, key === value));
    const control = h('select', {}, options);
    return { element: labelled(label, control), read: () => control.value };
  },

  toggle(label: string, checked = false): Field<boolean> {
    const control = h('input', { type: 'checkbox', checked });
    return { element: h('label', 'toggle', control, label), read: () => control.checked };
  },
};

type Fields = Record<string, Field<unknown>>;
type Values<F extends Fields> = { [Name in keyof F]: ReturnType<F[Name]['read']> };

interface FormOptions<F extends Fields> {
  title: string;
  about?: string;
  fields?: F;
  /** The label of the submit button. */
  verb: string;
  danger?: boolean;
  /** Acts on the values. If it fails, the dialog shows the error and keeps what was typed. */
  submit(values: Values<F>): Promise<unknown>;
  /** The text of the toast that is shown after a success. */
  done?: string;
  after?(): unknown;
}

function open(title: string, ...content: Child[]): HTMLDialogElement {
  const dialog = h('dialog', { ariaLabel: title, onclose: () => dialog.remove() }, h('h2', {}, title), content);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export function showDialog(title: string, ...content: Child[]): HTMLDialogElement {
  const dialog = open(
    title,
    content,
    h(
      'footer',
      'buttons',
      button('Close', () => dialog.close()),
    ),
  );
  return dialog;
}

export function showForm<F extends Fields>({
  title,
  about,
  fields,
  verb,
  danger,
  submit,
  done,
  after,
}: FormOptions<F>): void {
  const entries = Object.entries<Field<unknown>>(fields ?? {});
  const problem = h('p', { className: 'problem', role: 'alert' });
  const proceed = h('button', danger ? 'primary danger' : 'primary', verb);
  const onsubmit = async (event: Event): Promise<void> => {
    event.preventDefault();
    proceed.disabled = true;
    try {
      await submit(Object.fromEntries(entries.map(([name, { read }]) => [name, read()])) as Values<F>);
      dialog.close();
      if (done) toast(done);
      after?.();
    } catch (error) {
      problem.textContent = messageOf(error);
    } finally {
      proceed.disabled = false;
    }
  };
  const controls = h(
    'div',
    'fields',
    entries.map(([, { element }]) => element),
  );
  const footer = h(
    'footer',
    'buttons',
    button('Cancel', () => dialog.close()),
    proceed,
  );
  const dialog = open(title, h('form', { onsubmit }, about && h('p', 'muted', about), controls, problem, footer));
}

/** Asks before something is removed for good. */
export function confirmRemoval(
  title: string,
  about: string,
  submit: () => Promise<unknown>,
  after: () => unknown,
): void {
  showForm({ title, about, verb: title.split(' ')[0] ?? 'Remove', danger: true, submit, after });
}
