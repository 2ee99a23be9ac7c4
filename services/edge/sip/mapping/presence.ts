// Maps PIDF documents to and from the shared model: RFC 3922, sections 5 and 6.3. Each tuple stands for one session.

import { nativePayload } from '@partyline/edge-kit';
import { type Availability, MAX_PRIORITY, resourceOf, type SessionInfo, type Status } from '@partyline/model';
import { z } from 'zod';
import { uriFor } from '../codec/addresses.ts';
import { element, isUnderstood, NS, type Pidf, type Tuple } from '../codec/pidf.ts';
import { elementsOf, textOf, type XmlElement } from '../codec/xml.ts';
import { shortened } from './content.ts';

const MAX_TUPLES_SHOWN = 16;
const RANKS: Availability[] = ['online', 'busy', 'away'];

type StatusMeaning = Pick<Status, 'availability' | 'nuance'>;

/**
 * The meaning of each text of `<im:im>` and each of RFC 4480's activities. When a status is written, the first word
 * that matches it is used.
 */
const STATUS_WORDS = new Map<string, StatusMeaning>([
  ['away', { availability: 'away' }],
  ['xa', { availability: 'away', nuance: 'for-long' }],
  ['dnd', { availability: 'busy' }],
  ['chat', { availability: 'online', nuance: 'chatty' }],
  ['busy', { availability: 'busy' }],
  ['on-the-phone', { availability: 'busy' }],
  ['meeting', { availability: 'busy' }],
  ['vacation', { availability: 'away', nuance: 'for-long' }],
]);

/** The parts of a tuple that only other SIP users are shown. */
type Extras = Partial<Pick<Tuple, 'statusExtensions' | 'extensions' | 'contact' | 'priority'>>;
const extras = nativePayload('sip', z.custom<Extras>(), {});

/** What one tuple says about its session. */
export interface TupleState {
  open: boolean;
  /** The status, which for a closed tuple holds the user's parting words. */
  status: Status;
}

function activitiesIn(extensions: XmlElement[]): string[] {
  return extensions.flatMap((each) => {
    if (each.ns === NS.dataModel && each.name === 'person') return activitiesIn(elementsOf(each));
    return each.ns === NS.rpid && each.name === 'activities' ? elementsOf(each).map(({ name }) => name) : [];
  });
}

const isImStatus = ({ ns, name }: XmlElement): boolean => ns === NS.im && name === 'im';

/** Converts a priority from 0 to 1 into the model's whole number. Only exactly 1 becomes the highest. */
function wholePriority(fraction: number): number {
  return fraction === 1 ? MAX_PRIORITY : Math.min(MAX_PRIORITY - 1, Math.ceil(fraction * MAX_PRIORITY));
}

function statusOf(document: Pidf, tuple: Omit<Tuple, 'id'>): Status {
  const { statusExtensions, extensions, contact, priority } = tuple;
  const understood = [...statusExtensions, ...extensions, ...document.extensions].filter(isUnderstood);
  const words = [...understood.filter(isImStatus).map(textOf), ...activitiesIn(understood)];
  const [meaning] = words.flatMap((word) => STATUS_WORDS.get(word) ?? []);
  const notes = tuple.notes.length > 0 ? tuple.notes : document.notes;
  return {
    availability: 'online',
    ...meaning,
    text: notes[0]?.text,
    wordings: notes.length > 0 ? notes : undefined,
    priority: priority === undefined ? undefined : wholePriority(priority),
    native: extras.write({ statusExtensions, extensions, contact, priority }),
  };
}

/**
 * Returns the state of each tuple, with its id as the resource. A tuple without a basic status is left out, and a
 * document without tuples describes the user as a whole.
 */
export function tupleStatesOf(document: Pidf): [resource: string, tuple: TupleState][] {
  const whole: Tuple = { id: '', basic: 'open', statusExtensions: [], extensions: [], notes: [] };
  return (document.tuples.length > 0 ? document.tuples : [whole])
    .filter(({ basic }) => basic)
    .map((tuple) => [tuple.id, { open: tuple.basic === 'open', status: statusOf(document, tuple) }]);
}

export interface ShownSession extends TupleState {
  session: SessionInfo;
  changedAt?: number;
}

function tupleOf({ session, open, status, changedAt }: ShownSession, domain: string): Tuple {
  const { availability, nuance, text, wordings = text ? [{ text }] : [], priority = -1 } = status;
  const { statusExtensions = [], ...published } = extras.read(status.native);
  const [word] =
    [...STATUS_WORDS].find(([, meaning]) => meaning.availability === availability && meaning.nuance === nuance) ?? [];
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

/** Returns RFC 4480's `person` element, since softphones read away and busy from it and not from the tuples. */
function personOf(mostAvailable: ShownSession | undefined): XmlElement[] {
  if (!mostAvailable?.open || mostAvailable.status.availability === 'online') return [];
  const activities = element(NS.rpid, 'activities', element(NS.rpid, mostAvailable.status.availability));
  return [{ ...element(NS.dataModel, 'person', activities), attributes: { id: '_person' } }];
}

/**
 * Returns the document that shows a user's sessions. It always has at least one tuple.
 *
 * COMPAT: baresip reads only the first tuple, so the most available one comes first.
 */
export function documentOf(name: string, domain: string, shown: ShownSession[]): Pidf {
  const rank = ({ open, status }: ShownSession): number => (open ? RANKS.indexOf(status.availability) : RANKS.length);
  const sorted = shown.toSorted((one, other) => rank(one) - rank(other)).slice(0, MAX_TUPLES_SHOWN);
  const offline: Tuple = { id: 'offline', basic: 'closed', statusExtensions: [], extensions: [], notes: [] };
  return {
    entity: uriFor('pres', name, domain),
    tuples: sorted.length > 0 ? sorted.map((each) => tupleOf(each, domain)) : [offline],
    notes: [],
    extensions: personOf(sorted[0]),
  };
}

/** Reduces each tuple to open or closed, for a document that would otherwise be too large to send. */
export function withoutDetails(document: Pidf): Pidf {
  const brief = ({ id, basic }: Tuple): Tuple => ({ id, basic, statusExtensions: [], extensions: [], notes: [] });
  return { ...document, tuples: document.tuples.map(brief) };
}
