import { expect, test } from 'vitest';
import { xml } from '../xml/element.ts';
import { capsHash } from './caps-hash.ts';

const field = (name, values, type) =>
  xml('field', { var: name, type }, ...values.map((text) => xml('value', {}, text)));

test('the example of XEP-0115, section 5.3, in another order', () => {
  const info = xml(
    'query',
    {},
    xml('identity', { 'xml:lang': 'en', category: 'client', name: 'Psi 0.11', type: 'pc' }),
    xml('identity', { 'xml:lang': 'el', category: 'client', name: 'Ψ 0.11', type: 'pc' }),
    ...['muc', 'disco#items', 'caps', 'disco#info'].map((name) =>
      xml('feature', { var: `http://jabber.org/protocol/${name}` }),
    ),
    xml(
      'x',
      { xmlns: 'jabber:x:data', type: 'result' },
      field('software_version', ['0.11']),
      field('FORM_TYPE', ['urn:xmpp:dataforms:softwareinfo'], 'hidden'),
      field('ip_version', ['ipv6', 'ipv4']),
      field('os_version', ['10.5.1']),
      field('os', ['Mac']),
      field('software', ['Psi']),
    ),
  );
  expect(capsHash(info)).toBe('q07IKJEyjvHSyhy//CH0CxmKi8w=');
});
