// What a client and the server agree on when a session begins: XEP-0124, section 7.

import type { Settings } from '../../settings.ts';
import type { Attributes } from '../../xml/element.ts';
import { type AnswerFormat, wholeNumber, XML_TYPE } from './body.ts';

const VERSION = [1, 11] as const;
const MAX_WAIT_SECONDS = 60;
/** nginx gives up on a request that has had no answer for 60 seconds. */
const MAX_PROXIED_WAIT_SECONDS = 50;
const MAX_HOLD = 8;
const MAX_PAUSE_SECONDS = 120;
const MEDIA_TYPE = /^[\w.+-]+\/[ -~]{1,200}$/;

/** The agreed terms of a session, named as in the specification. Times are in seconds. */
export interface Terms extends AnswerFormat {
  ver: string | undefined;
  wait: number;
  /** How many requests the server may hold at once. Zero makes it a polling session. */
  hold: number;
  requests: number;
  polling: number;
  inactivity: number;
  maxPause: number;
  /** Whether the client acknowledges answers. */
  acks: boolean;
}

export function formatOf({ content, ver }: Attributes): AnswerFormat {
  return { contentType: content && MEDIA_TYPE.test(content) ? content : XML_TYPE, legacy: ver === undefined };
}

function lowerVersion(theirs: string): string | undefined {
  const [major, minor] = /^\d+\.\d+$/.test(theirs) ? theirs.split('.').map(Number) : [];
  if (major === undefined || minor === undefined) return undefined;
  return (major - VERSION[0] || minor - VERSION[1]) < 0 ? theirs : VERSION.join('.');
}

/** Returns the terms for a client's first request, or undefined if one of its attributes is malformed. */
export function agreeTerms(attrs: Attributes, settings: Settings, proxied = false): Terms | undefined {
  const wait = wholeNumber(attrs.wait ?? String(MAX_WAIT_SECONDS));
  const hold = wholeNumber(attrs.hold ?? '1');
  const ver = attrs.ver === undefined ? undefined : lowerVersion(attrs.ver);
  if (wait === undefined || hold === undefined || (attrs.ver !== undefined && !ver)) return undefined;
  const polls = wait === 0 || hold === 0;
  const polling = settings.boshPollingSeconds;
  const inactivity = settings.boshInactivitySeconds + (polls ? 2 * polling : 0);
  return {
    ...formatOf(attrs),
    ver,
    wait: Math.min(wait, proxied ? MAX_PROXIED_WAIT_SECONDS : MAX_WAIT_SECONDS),
    hold: polls ? 0 : Math.min(hold, MAX_HOLD),
    requests: Math.min(hold, MAX_HOLD) + 1,
    polling,
    inactivity,
    maxPause: Math.max(MAX_PAUSE_SECONDS, inactivity),
    acks: attrs.ack === '1',
  };
}

export function announced({ ver, wait, hold, requests, polling, inactivity, maxPause }: Terms): Attributes {
  const numbers = Object.entries({ wait, hold, requests, polling, inactivity, maxpause: maxPause });
  return {
    ...Object.fromEntries(numbers.map(([name, value]) => [name, String(value)])),
    ver: ver ?? VERSION.join('.'),
    accept: 'deflate,gzip',
  };
}
