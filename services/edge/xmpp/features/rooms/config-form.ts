// Converts between a room's settings and the form of XEP-0045, section 16.5.3.

import type { RoomConfig, RoomRole } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import type { Field, Submission } from '../../forms.ts';

const ROLES: RoomRole[] = ['moderator', 'participant', 'visitor'];
const WHISPERERS = { anyone: 'visitor', participants: 'participant', moderators: 'moderator', none: 'nobody' } as const;
const WHISPER_OPTIONS = Object.keys(WHISPERERS) as (keyof typeof WHISPERERS)[];
const LIMITS = ['none', '2', '5', '10', '20', '30', '50', '100', '200', '500', '1000'];

interface Setting {
  name: string;
  label: string;
  show(config: RoomConfig): Pick<Field, 'type' | 'value' | 'options'>;
  /** Returns the change that a submitted form asks for, or undefined if it leaves the field out. */
  read(fields: Submission, name: string): Partial<RoomConfig> | undefined;
}

type KeyOf<Value> = {
  [Key in keyof RoomConfig]-?: RoomConfig[Key] extends Value | undefined ? Key : never;
}[keyof RoomConfig];

export const configField = (name: string): string => `muc#roomconfig_${name}`;

function when<Value>(
  value: Value | undefined,
  change: (value: Value) => Partial<RoomConfig>,
): Partial<RoomConfig> | undefined {
  return value === undefined ? undefined : change(value);
}

function text(name: string, label: string, key: 'title' | 'description' | 'language'): Setting {
  return {
    name: configField(name),
    label,
    show: (config) => ({ value: config[key] }),
    read: (fields, name) => when(fields.text(name), (value) => ({ [key]: value })),
  };
}

function flag(name: string, label: string, key: KeyOf<boolean>, { inverted = false } = {}): Setting {
  return {
    name: configField(name),
    label,
    show: (config) => ({ type: 'boolean', value: Boolean(config[key]) !== inverted }),
    read: (fields, name) => when(fields.flag(name), (value) => ({ [key]: value !== inverted })),
  };
}

const SETTINGS: Setting[] = [
  text('roomname', 'Title', 'title'),
  text('roomdesc', 'Description', 'description'),
  text('lang', 'Language', 'language'),
  flag('persistentroom', 'Keep the room when it is empty', 'persistent'),
  flag('publicroom', 'Show it in the list of rooms', 'hidden', { inverted: true }),
  flag('membersonly', 'Let only members in', 'membersOnly'),
  flag('allowinvites', 'Let members invite others', 'anyoneInvites'),
  flag('moderatedroom', 'Let only members and those given voice speak', 'moderated'),
  flag('changesubject', 'Let anyone with voice change the subject', 'anyoneSetsTopic'),
  flag('enablelogging', 'Keep a history for everyone who may enter', 'unlogged', { inverted: true }),
  {
    name: 'muc#maxhistoryfetch',
    label: 'Most messages shown on entering',
    show: ({ historyOnJoin }) => ({ value: historyOnJoin }),
    read: (fields, name) => when(fields.count(name), (historyOnJoin) => ({ historyOnJoin })),
  },
  {
    name: configField('maxusers'),
    label: 'Most occupants',
    show({ limit }) {
      const value = String(limit ?? 'none');
      return { type: 'list-single', value, options: [...new Set([...LIMITS, value])] };
    },
    read: (fields, name) =>
      fields.text(name) === 'none' ? { limit: null } : when(fields.count(name), (limit) => ({ limit: limit || null })),
  },
  {
    name: configField('whois'),
    label: 'Who sees addresses (users of other protocols always see names)',
    show: ({ anonymous }) => ({
      type: 'list-single',
      value: anonymous ? 'moderators' : 'anyone',
      options: ['moderators', 'anyone'],
    }),
    read: (fields, name) =>
      when(fields.choice(name, ['moderators', 'anyone']), (who) => ({ anonymous: who === 'moderators' })),
  },
  {
    name: configField('allowpm'),
    label: 'Who may send private messages',
    show({ whispers = 'visitor' }) {
      const value = WHISPER_OPTIONS.find((option) => WHISPERERS[option] === whispers);
      return { type: 'list-single', value, options: WHISPER_OPTIONS };
    },
    read: (fields, name) => when(fields.choice(name, WHISPER_OPTIONS), (who) => ({ whispers: WHISPERERS[who] })),
  },
  {
    name: configField('presencebroadcast'),
    label: 'Roles that are shown to others',
    show: ({ unseenRoles = [] }) => ({ type: 'list-multi', value: rolesBesides(unseenRoles), options: ROLES }),
    read: (fields, name) => when(fields.list(name), (seen) => ({ unseenRoles: rolesBesides(seen) })),
  },
];

function rolesBesides(roles: string[]): RoomRole[] {
  if (roles.some((role) => !ROLES.some((known) => known === role))) {
    throw new StanzaError('not-acceptable', `The roles are ${ROLES.join(', ')}`);
  }
  return ROLES.filter((role) => !roles.includes(role));
}

export function configFields(config: RoomConfig): Field[] {
  return SETTINGS.map(({ name, label, show }) => ({ name, label, ...show(config) }));
}

/**
 * Returns the changes in a submitted form. Unknown fields are ignored, since clients send some without reading ours.
 */
export function submittedConfig(fields: Submission): Partial<RoomConfig> {
  return Object.assign({}, ...SETTINGS.map(({ name, read }) => read(fields, name)));
}
