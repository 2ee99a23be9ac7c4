// Presence: RFC 3922, sections 5 and 6.3. A tuple is a session.

import { nativePayload } from '@partyline/edge-kit';
import { type Availability, MAX_PRIORITY, resourceOf, type SessionInfo, type Status } from '@partyline/model';
import { z } from 'zod';
import { uriFor } from '../codec/addresses.ts';
import { element, isUnderstood, NS, type Pidf, type Tuple } from '../codec/pidf.ts';
import { elementsOf, textOf, type XmlElement } from '../codec/xml.ts';
import { shortened } from './content.ts';

const MAX_TUPLES_SHOWN = 16;
const RANKS: Availability[] = ['online', 'busy', 'away'];

type Mood = Pick<Status, 'availability' | 'nuance'>;

/** By the text of `<im:im>`, or the name of one of RFC 4480's activities. The first that fits a status is written. */
const MOODS = new Map<string, Mood>([
  ['away', { availability: 'away' }],
  ['xa', { availability: 'away', nuance: 'for-long' }],
  ['dnd', { availability: 'busy' }],
  ['chat', { availability: 'online', nuance: 'chatty' }],
  ['busy', { availability: 'busy' }],
  ['on-the-phone', { availability: 'busy' }],
  ['meeting', { availability: 'busy' }],
  ['vacation', { availability: 'away', nuance: 'for-long' }],
]);

/** What only other SIP users are shown. */
type Extras = Partial<Pick<Tuple, 'statusExtensions' | 'extensions' | 'contact' | 'priority'>>;
const extras = nativePayload('sip', z.custom<Extras>(), {});

export interface Facet {
  open: boolean;
  /** When closed, the parting words. */
  status: Status;
}

function activitiesIn(extensions: XmlElement[]): string[] {
  return extensions.flatMap((each) => {
    if (each.ns === NS.dataModel && each.name === 'person') return activitiesIn(elementsOf(each));
    return each.ns === NS.rpid && each.name === 'activities' ? elementsOf(each).map(({ name }) => name) : [];
  });
}

const isImStatus = ({ ns, name }: XmlElement): boolean => ns === NS.im && name === 'im';

/** Only the highest priority stands for the highest. */
function wholePriority(fraction: number): number {
  return fraction === 1 ? MAX_PRIORITY : Math.min(MAX_PRIORITY - 1, Math.ceil(fraction * MAX_PRIORITY));
}

function statusOf(document: Pidf, tuple: Omit<Tuple, 'id'>): Status {
  const { statusExtensions, extensions, contact, priority } = tuple;
  const understood = [...statusExtensions, ...extensions, ...document.extensions].filter(isUnderstood);
  const words = [...understood.filter(isImStatus).map(textOf), ...activitiesIn(understood)];
  const [mood] = words.flatMap((word) => MOODS.get(word) ?? []);
  const notes = tuple.notes.length > 0 ? tuple.notes : document.notes;
  return {
    availability: 'online',
    ...mood,
    text: notes[0]?.text,
    wordings: notes.length > 0 ? notes : undefined,
    priority: priority === undefined ? undefined : wholePriority(priority),
    native: extras.write({ statusExtensions, extensions, contact, priority }),
  };
}

/** By resource. A tuple without a basic status says nothing; a document without tuples is about the user as a whole. */
export function facetsOf(document: Pidf): [resource: string, facet: Facet][] {
  const whole: Tuple = { id: '', basic: 'open', statusExtensions: [], extensions: [], notes: [] };
  return (document.tuples.length > 0 ? document.tuples : [whole])
    .filter(({ basic }) => basic)
    .map((tuple) => [tuple.id, { open: tuple.basic === 'open', status: statusOf(document, tuple) }]);
}

export interface Shown extends Facet {
  session: SessionInfo;
  changedAt?: number;
}

function tupleOf({ session, open, status, changedAt }: Shown, domain: string): Tuple {
  const { availability, nuance, text, wordings = text ? [{ text }] : [], priority = -1 } = status;
  const { statusExtensions = [], ...published } = extras.read(status.native);
  const [word] = [...MOODS].find(([, mood]) => mood.availability === availability && mood.nuance === nuance) ?? [];
  const im = word && !statusExtensions.some(isImStatus) ? [element(NS.im, 'im', word)] : [];
  return {
    id: resourceOf(session),
    basic: open ? 'open' : 'closed',
    statusExtensions: [...im, ...statusExtensions],
    extensions: [],
    contact: uriFor('im', session.user.name, domain),
    priority: priority < 0 ? undefined : Math.floor((priority * 1000) / MAX_PRIORITY) / 1000,
    ...published,
    notes: shortened(wordings),
    timestamp: changedAt,
  };
}

/** Softphones read away and busy from RFC 4480's person, not from the tuples. */
function personOf(foremost: Shown | undefined): XmlElement[] {
  if (!foremost?.open || foremost.status.availability === 'online') return [];
  const activities = element(NS.rpid, 'activities', element(NS.rpid, foremost.status.availability));
  return [{ ...element(NS.dataModel, 'person', activities), attributes: { id: '_person' } }];
}

/** It always has a tuple. COMPAT: baresip reads only the first, so the most available one leads. */
export function documentOf(name: string, domain: string, shown: Shown[]): Pidf {
  const rank = ({ open, status }: Shown): number => (open ? RANKS.indexOf(status.availability) : RANKS.length);
  const sorted = shown.toSorted((one, other) => rank(one) - rank(other)).slice(0, MAX_TUPLES_SHOWN);
  const offline: Tuple = { id: 'offline', basic: 'closed', statusExtensions: [], extensions: [], notes: [] };
  return {
    entity: uriFor('pres', name, domain),
    tuples: sorted.length > 0 ? sorted.map((each) => tupleOf(each, domain)) : [offline],
    notes: [],
    extensions: personOf(sorted[0]),
  };
}

/** For a document that would not fit a datagram. */
export function briefly(document: Pidf): Pidf {
  const brief = ({ id, basic }: Tuple): Tuple => ({ id, basic, statusExtensions: [], extensions: [], notes: [] });
  return { ...document, tuples: document.tuples.map(brief) };
}
