/** The namespaces that several files need. A feature keeps its own to itself. */
export const NS = {
  client: 'jabber:client',
  streams: 'http://etherx.jabber.org/streams',
  streamErrors: 'urn:ietf:params:xml:ns:xmpp-streams',
  stanzaErrors: 'urn:ietf:params:xml:ns:xmpp-stanzas',
  chatStates: 'http://jabber.org/protocol/chatstates',
  hints: 'urn:xmpp:hints',
  dataForms: 'jabber:x:data',
  delay: 'urn:xmpp:delay',
  forward: 'urn:xmpp:forward:0',
  muc: 'http://jabber.org/protocol/muc',
  occupantId: 'urn:xmpp:occupant-id:0',
  mucUser: 'http://jabber.org/protocol/muc#user',
} as const;
