// Converts between a node's settings and the form of XEP-0060, section 16.4.4.

import { MAX_SHELF_ITEMS, type ShelfAccess, type ShelfSettings } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { type Field, form, Submission } from '../../forms.ts';
import { NS } from '../../namespaces.ts';
import type { Element } from '../../xml/element.ts';
import { PUBSUB, pubsubError } from './nodes.ts';

export const NODE_CONFIG = `${PUBSUB}#node_config`;
const ACCESS_MODEL = 'pubsub#access_model';
const MAX_ITEMS = 'pubsub#max_items';
const MODELS: Record<ShelfAccess, string> = { subscribers: 'presence', anyone: 'open', owner: 'whitelist' };

/** The values that each option can have, its default first. */
const OPTIONS = {
  send_last_published_item: ['on_sub_and_presence', 'on_sub', 'never'],
  deliver_notifications: ['1', '0'],
  deliver_payloads: ['1', '0'],
  notify_retract: ['1', '0'],
  notify_delete: ['1', '0'],
  persist_items: ['1'],
  publish_model: ['publishers'],
};
type Option = keyof typeof OPTIONS;

const optionNames = Object.keys(OPTIONS) as Option[];
const isFlag = (name: Option): boolean => OPTIONS[name][0] === '1';

export const DEFAULT_SETTINGS: ShelfSettings = { access: 'subscribers', maxItems: 1, options: {} };

export function option({ options }: ShelfSettings, name: Option): string | undefined {
  return options[name] ?? OPTIONS[name][0];
}

export function settingsForm(settings: ShelfSettings): Element {
  const options = optionNames.map((name): Field => {
    const kind = isFlag(name) ? { type: 'boolean' as const } : { type: 'list-single' as const, options: OPTIONS[name] };
    return { name: `pubsub#${name}`, value: option(settings, name), ...kind };
  });
  return form('form', NODE_CONFIG, [
    { name: ACCESS_MODEL, type: 'list-single', value: MODELS[settings.access], options: Object.values(MODELS) },
    { name: MAX_ITEMS, value: settings.maxItems === MAX_SHELF_ITEMS ? 'max' : settings.maxItems },
    ...options,
  ]);
}

export function submissionIn(parent: Element | undefined, formType: string): Submission | undefined {
  const submitted = parent?.child('x', NS.dataForms);
  return submitted && new Submission(submitted, formType);
}

export function withChanges(settings: ShelfSettings, fields: Submission | undefined): ShelfSettings {
  if (!fields) return settings;
  const model = fields.text(ACCESS_MODEL) || MODELS[settings.access];
  const access = (Object.keys(MODELS) as ShelfAccess[]).find((each) => MODELS[each] === model);
  if (!access) throw pubsubError('not-acceptable', 'unsupported-access-model', 'Use presence, open or whitelist');
  const maxItems = fields.text(MAX_ITEMS) === 'max' ? MAX_SHELF_ITEMS : (fields.count(MAX_ITEMS) ?? settings.maxItems);

  const options = { ...settings.options };
  for (const name of optionNames) {
    const flag = isFlag(name) ? fields.flag(`pubsub#${name}`) : undefined;
    const value = flag === undefined ? fields.text(`pubsub#${name}`) : String(Number(flag));
    if (!value) continue;
    if (!OPTIONS[name].includes(value))
      throw new StanzaError('not-acceptable', `pubsub#${name} cannot be ${value.slice(0, 50)}`);
    options[name] = value;
  }
  return { access, maxItems, options };
}

export function preconditionNotMet(): StanzaError {
  return pubsubError('conflict', 'precondition-not-met', 'The node has other settings');
}

/** Whether a node's settings meet a request's publish options (section 7.1.5). An unknown option cannot be met. */
export function meets(settings: ShelfSettings, conditions: Submission): boolean {
  const known = [ACCESS_MODEL, MAX_ITEMS, ...optionNames.map((name) => `pubsub#${name}`)];
  const wanted = withChanges(settings, conditions);
  return (
    conditions.names.every((name) => known.includes(name)) &&
    wanted.access === settings.access &&
    wanted.maxItems === settings.maxItems &&
    optionNames.every((name) => option(wanted, name) === option(settings, name))
  );
}
