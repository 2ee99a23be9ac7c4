// Data forms: XEP-0004, with the FORM_TYPE of XEP-0068.

import { StanzaError } from './errors.ts';
import { NS } from './namespaces.ts';
import { type Element, xml } from './xml/element.ts';

export interface Field {
  name: string;
  type?:
    | 'boolean'
    | 'hidden'
    | 'jid-multi'
    | 'jid-single'
    | 'list-multi'
    | 'list-single'
    | 'text-multi'
    | 'text-private'
    | 'text-single';
  label?: string;
  value?: string | number | boolean | string[];
  options?: readonly string[];
  required?: boolean;
}

function fieldElement({ name, type = 'text-single', label, value = [], options = [], required }: Field): Element {
  const values = [value].flat().map((each) => String(typeof each === 'boolean' ? Number(each) : each));
  return xml(
    'field',
    { var: name, type, label },
    required && xml('required'),
    ...values.filter(Boolean).map((text) => xml('value', {}, text)),
    ...options.map((text) => xml('option', { label: text }, xml('value', {}, text))),
  );
}

export function form(type: 'form' | 'result', formType: string, fields: Field[], title?: string): Element {
  const all: Field[] = [{ name: 'FORM_TYPE', type: 'hidden', value: formType }, ...fields];
  return xml('x', { xmlns: NS.dataForms, type }, title && xml('title', {}, title), ...all.map(fieldElement));
}

export function valuesOf(field: Element): string[] {
  return field.elements.filter(({ name }) => name === 'value').map(({ text }) => text);
}

/** A form that a client filled in. A field that it left out reads as undefined. */
export class Submission {
  readonly #fields = new Map<string, string[]>();

  constructor(submitted: Element, formType: string) {
    if (submitted.attrs.type !== 'submit') throw new StanzaError('bad-request', 'A form must have the type submit');
    for (const field of submitted.elements) {
      if (field.name === 'field' && field.attrs.var) this.#fields.set(field.attrs.var, valuesOf(field));
    }
    if ((this.text('FORM_TYPE') ?? formType) !== formType) {
      throw new StanzaError('bad-request', `This takes a form of ${formType}`);
    }
    this.#fields.delete('FORM_TYPE');
  }

  get names(): string[] {
    return [...this.#fields.keys()];
  }

  list(name: string): string[] | undefined {
    return this.#fields.get(name)?.filter(Boolean);
  }

  text(name: string): string | undefined {
    return this.#fields.get(name)?.join('\n');
  }

  choice<Option extends string>(name: string, options: readonly Option[]): Option | undefined {
    const text = this.text(name);
    if (!text) return undefined;
    const chosen = options.find((option) => option === text);
    if (!chosen) throw new StanzaError('not-acceptable', `${name} must be one of ${options.join(', ')}`);
    return chosen;
  }

  flag(name: string): boolean | undefined {
    const text = this.choice(name, ['0', '1', 'false', 'true']);
    return text && (text === '1' || text === 'true');
  }

  count(name: string): number | undefined {
    const text = this.text(name);
    if (!text) return undefined;
    if (!/^\d{1,9}$/.test(text)) throw new StanzaError('not-acceptable', `${name} must be a whole number`);
    return Number(text);
  }
}
