// Well-formed stanzas of every feature, with awkward values where a client has a choice.

import fc, { type Arbitrary } from 'fast-check';
import { escapeXml } from '../../clients/xmpp-raw.ts';
import { is, name, printable, SELF, template, unsigned } from '../values.ts';

const words = printable.map(escapeXml);
/** Generates values that are mostly one of `usual`. */
const of = (...usual: string[]): Arbitrary<string> => fc.oneof({ arbitrary: is(...usual), weight: 6 }, words, is(''));
const number = fc.oneof(unsigned(32).map(String), of('-1', '1e9', '0.5', '99999999999999999999', 'max'));
const time = of('2020-01-01T00:00:00Z', '0000-00-00T00:00:00Z', '9999-12-31T23:59:59+99:00', '0000-01-01T00:00:00Z');
const user = fc.oneof(template`${name}@localhost`, template`${name}@localhost/${of('test')}`, of(`${SELF}@localhost`));
const room = template`${of('annex', 'lobby')}@conference.localhost`;
const occupant = template`${room}/${of(SELF, 'mark')}`;
const anyone = fc.oneof(user, room, occupant, of('localhost', 'conference.localhost', 'upload.localhost'));
const node = of('urn:example', 'urn:xmpp:avatar:data');
const MUC = is('http://jabber.org/protocol/muc');
const PUBSUB = is('http://jabber.org/protocol/pubsub');

function form(type: string, ...fields: string[]): Arbitrary<string> {
  const field = template`<field var='${of(...fields)}'><value>${fc.oneof(number, time, user, of('0', '1'))}</value></field>`;
  const start = `<x xmlns='jabber:x:data' type='submit'><field var='FORM_TYPE'><value>${type}</value></field>`;
  return fc.array(field, { maxLength: 2 }).map((some) => `${start}${some.join('')}</x>`);
}

const roomOptions = 'roomname maxusers membersonly roomsecret whois roomadmins presencebroadcast lang'.split(' ');
const roomForm = form(
  'http://jabber.org/protocol/muc#roomconfig',
  ...roomOptions.map((key) => `muc#roomconfig_${key}`),
);
const nodeForm = form('http://jabber.org/protocol/pubsub#publish-options', 'pubsub#max_items', 'pubsub#access_model');
const paging = template`<set xmlns='http://jabber.org/protocol/rsm'>${fc.oneof(
  template`<max>${number}</max>`,
  template`<after>${number}</after>`,
  template`<before>${number}</before>`,
  template`<index>${number}</index>`,
)}</set>`;
const standing = fc.oneof(
  template`role='${of('none', 'visitor', 'participant', 'moderator')}' nick='${of(SELF, 'mark')}'`,
  template`affiliation='${of('none', 'outcast', 'member', 'admin', 'owner')}' jid='${anyone}'`,
);

const iq = (to: Arbitrary<string> | undefined, payload: Arbitrary<string>): Arbitrary<string> =>
  template`<iq type='${of('set', 'set', 'get')}' id='${words}'${to ? template` to='${to}'` : is('')}>${payload}</iq>`;

// biome-ignore format: one stanza a line
const everyday = fc.oneof(
  template`<message to='${anyone}' type='${of('chat', 'groupchat', 'headline', 'error')}' id='${words}'><body xml:lang='${of('en')}'>${words}</body><thread>${words}</thread></message>`,
  template`<message to='${room}' type='groupchat'><body>${words}</body></message>`,
  template`<message to='${user}' type='chat'><body>${words}</body></message>`,
  template`<message to='${room}' type='groupchat'><subject>${words}</subject></message>`,
  template`<message to='${anyone}' type='chat'><composing xmlns='http://jabber.org/protocol/chatstates'/></message>`,
  template`<message to='${room}'><x xmlns='${MUC}#user'>${template`<invite to='${anyone}'><reason>${words}</reason></invite>`}</x></message>`,
  template`<message to='${room}'><x xmlns='${MUC}#user'><decline to='${anyone}'/></x></message>`,
  template`<presence><show>${of('away')}</show><status>${words}</status><priority>${number}</priority><c xmlns='http://jabber.org/protocol/caps' hash='${of('sha-1')}' node='${words}' ver='${words}'/></presence>`,
  template`<presence to='${anyone}' type='${of('subscribe', 'subscribed', 'unsubscribe', 'unsubscribed', 'probe', 'unavailable', 'error')}'/>`,
  template`<presence to='${occupant}'><x xmlns='${MUC}'><password>${words}</password><history ${is('maxchars', 'maxstanzas', 'seconds', 'since')}='${fc.oneof(number, time)}'/></x></presence>`,
  iq(undefined, template`<query xmlns='jabber:iq:roster' ver='${number}'><item jid='${anyone}' name='${words}' subscription='${of('none', 'remove')}'><group>${words}</group></item></query>`),
  iq(undefined, template`<block xmlns='urn:xmpp:blocking'><item jid='${anyone}'/></block>`),
  iq(undefined, template`<unblock xmlns='urn:xmpp:blocking'><item jid='${anyone}'/></unblock>`),
  iq(undefined, template`<query xmlns='jabber:iq:private'><x xmlns='urn:${name}'>${words}</x></query>`),
  iq(undefined, template`<query xmlns='jabber:iq:register'><username>${of(SELF)}</username><password>${words}</password></query>`),
  iq(undefined, template`<pubsub xmlns='${PUBSUB}'><publish node='${node}'><item id='${words}'><x xmlns='urn:example'>${words}</x></item></publish><publish-options>${nodeForm}</publish-options></pubsub>`),
  iq(undefined, template`<pubsub xmlns='${PUBSUB}'><retract node='${node}'><item id='${words}'/></retract></pubsub>`),
  iq(undefined, template`<pubsub xmlns='${PUBSUB}#owner'><${is('delete', 'purge', 'configure')} node='${node}'/></pubsub>`),
  iq(user, template`<pubsub xmlns='${PUBSUB}'><items node='${node}' max_items='${number}'/></pubsub>`),
  iq(anyone, template`<vCard xmlns='vcard-temp'><FN>${words}</FN></vCard>`),
  iq(anyone, template`<query xmlns='http://jabber.org/protocol/disco#${is('info', 'items')}'${fc.oneof(is(''), template` node='${node}'`)}>${paging}</query>`),
  iq(anyone, template`<query xmlns='urn:xmpp:mam:2' queryid='${words}'>${form('urn:xmpp:mam:2', 'with', 'start', 'end', 'after-id')}${paging}</query>`),
  iq(room, template`<query xmlns='${MUC}#owner'>${fc.oneof(roomForm, template`<destroy jid='${anyone}'><reason>${words}</reason></destroy>`)}</query>`),
  iq(room, template`<query xmlns='${MUC}#admin'><item ${standing}><reason>${words}</reason></item></query>`),
  iq(room, template`<query xmlns='jabber:iq:register'>${form('http://jabber.org/protocol/muc#register', 'muc#register_roomnick')}</query>`),
  iq(is('upload.localhost'), template`<request xmlns='urn:xmpp:http:upload:0' filename='${words}' size='${number}' content-type='${words}'/>`),
  template`<${is('active', 'inactive')} xmlns='urn:xmpp:csi:0'/>`,
);

/** Out of place, these end the stream, so they are rare. */
// biome-ignore format: one element a line
const negotiation = fc.oneof(
  template`<${is('enable', 'r', 'a', 'resume')} xmlns='urn:xmpp:sm:3' resume='true' max='${number}' h='${number}' previd='${words}'/>`,
  template`<auth xmlns='urn:ietf:params:xml:ns:xmpp-sasl' mechanism='${of('PLAIN', 'SCRAM-SHA-1', 'ANONYMOUS')}'>${printable.map((secret) => Buffer.from(`n,,n=${secret},r=x`).toString('base64'))}</auth>`,
);

export const stanzas: Arbitrary<string> = fc.oneof({ arbitrary: everyday, weight: 80 }, negotiation);
