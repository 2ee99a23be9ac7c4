// Finding rooms and learning about them: XEP-0045, sections 6.2 to 6.5 and 7.12.

import { nameKey, type RoomSummary, rooms } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { type Field, form } from '../../forms.ts';
import { NS } from '../../namespaces.ts';
import { RESULT_SETS, resultSet, wantedPage } from '../../result-sets.ts';
import type { XmppServer } from '../../server.ts';
import type { IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { INFO, ITEMS, info, refuseNode } from '../disco.ts';
import { configField, configFields } from './config-form.ts';
import { roomAt, standingIn } from './lookup.ts';
import { avatarHashes } from './stanzas.ts';
import { VOICE_REQUEST } from './voice.ts';

const ROOMS_PER_PAGE = 500;
const CONFERENCE = { category: 'conference', type: 'text' };
/** The settings that discovery shows to anyone. Clients read them to decide what to offer. */
const PUBLIC_SETTINGS = ['roomname', 'changesubject', 'allowinvites', 'allowpm'].map(configField);

function roomFeatures({ config, hasPassword }: RoomSummary): string[] {
  return [
    config.hidden ? 'muc_hidden' : 'muc_public',
    config.membersOnly ? 'muc_membersonly' : 'muc_open',
    config.moderated ? 'muc_moderated' : 'muc_unmoderated',
    config.anonymous ? 'muc_semianonymous' : 'muc_nonanonymous',
    config.persistent ? 'muc_persistent' : 'muc_temporary',
    hasPassword ? 'muc_passwordprotected' : 'muc_unsecured',
  ];
}

function roomFields({ config, hasPassword, topic, occupantCount }: RoomSummary): Field[] {
  const closed = config.membersOnly || config.locked || hasPassword;
  const avatar: Field = {
    name: 'muc#roominfo_avatarhash',
    type: 'text-multi',
    label: 'Avatar',
    value: avatarHashes(config),
  };
  return [
    { name: 'muc#roominfo_description', label: 'Description', value: config.description },
    { name: 'muc#roominfo_occupants', label: 'Occupants', value: occupantCount },
    ...(config.language ? [{ name: 'muc#roominfo_lang', label: 'Language', value: config.language }] : []),
    ...(topic?.text && !closed ? [{ name: 'muc#roominfo_subject', label: 'Subject', value: topic.text }] : []),
    ...(avatarHashes(config).length > 0 ? [avatar] : []),
    ...configFields(config).flatMap((field) => (PUBLIC_SETTINGS.includes(field.name) ? { ...field, options: [] } : [])),
  ];
}

async function roomInfo(xmpp: XmppServer, request: IqRequest): Promise<Element> {
  const room = await roomAt(request);
  const { node } = request.payload.attrs;
  if (node === 'x-roomuser-item') {
    const { reservedNick: name } = await standingIn(request, room);
    return xml('query', { xmlns: INFO, node }, name !== null && xml('identity', { ...CONFERENCE, name }));
  }
  if (node === `${NS.muc}#traffic`) throw new StanzaError('service-unavailable', 'Every extension is passed on');
  refuseNode(request);
  const identity = { ...CONFERENCE, name: room.config.title || room.name };
  const query = info(xmpp, 'room', [identity], roomFeatures(room));
  query.children.push(form('result', `${NS.muc}#roominfo`, roomFields(room)));
  return query;
}

async function listRooms(request: IqRequest): Promise<Element> {
  refuseNode(request);
  const { xmpp } = request.client;
  const { max, after, before } = wantedPage(request.payload, ROOMS_PER_PAGE);
  if (before !== undefined) throw new StanzaError('feature-not-implemented', 'The list can only be read forwards');
  const { items, next } = await xmpp.edge.bus.request(rooms.list, { cursor: after, limit: max });
  const keys = items.map(({ name }) => nameKey(name));
  const paged = next !== null || request.payload.child('set', RESULT_SETS) !== undefined;
  return xml(
    'query',
    { xmlns: ITEMS },
    ...items.map(({ name, config }) => xml('item', { jid: xmpp.roomAddress(name), name: config.title || name })),
    paged && resultSet(keys[0], keys.at(-1)),
  );
}

export function roomDiscovery(xmpp: XmppServer): void {
  const { tables, edge } = xmpp;
  tables.announce(['room-service', 'room'], INFO, ITEMS);
  tables.announce(['room-service'], RESULT_SETS);
  tables.announce(['room'], VOICE_REQUEST);
  tables.onIq(['room-service'], 'get', INFO, 'query', (request) => {
    refuseNode(request);
    return info(xmpp, 'room-service', [{ ...CONFERENCE, name: `${edge.runtime.settings.serverName} rooms` }]);
  });
  tables.onIq(['room-service'], 'get', ITEMS, 'query', listRooms);
  tables.onIq(['room'], 'get', INFO, 'query', (request) => roomInfo(xmpp, request));
  // Who is in a room is shown only to those who enter it.
  tables.onIq(['room'], 'get', ITEMS, 'query', async (request) => {
    await roomAt(request);
    refuseNode(request);
    return xml('query', { xmlns: ITEMS });
  });
}
