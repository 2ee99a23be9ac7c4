import { createHmac, pbkdf2Sync } from 'node:crypto';
import { expect, test, vi } from 'vitest';
import { scramExchange } from './scram.ts';

const EXAMPLES = [
  {
    source: 'RFC 5802',
    hash: 'sha1',
    clientNonce: 'fyko+d2lbbFgONRv9qkxdawL',
    serverNonce: '3rfcNHYJY1ZVvWVs7j',
    salt: 'QSXCR+Q6sek8bf92',
    clientProof: 'v0X8v3Bz2T0CJGbJQyF0X+HI4Ts=',
    serverProof: 'rmF9pqV8S7suAoZWja4dJRkFsKQ=',
  },
  {
    source: 'RFC 7677',
    hash: 'sha256',
    clientNonce: 'rOprNGfwEbeRWgbNEkqO',
    serverNonce: '%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0',
    salt: 'W22ZaJ0SNY7soEsUEjb6gQ==',
    clientProof: 'dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=',
    serverProof: '6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=',
  },
];

/** Signs as the accounts service does, so that the examples' signatures pin the message that is signed. */
function exchangeFor({ hash, salt, serverNonce }) {
  const authenticate = vi.fn(async (name, { authMessage }) => {
    const salted = pbkdf2Sync('pencil', Buffer.from(salt, 'base64'), 4096, hash === 'sha1' ? 20 : 32, hash);
    const serverKey = createHmac(hash, salted).update('Server Key').digest();
    return { user: { name }, serverProof: createHmac(hash, serverKey).update(authMessage).digest('base64') };
  });
  const accounts = { salt: async () => ({ salt, iterations: 4096 }), authenticate };
  return { step: scramExchange(hash, accounts, serverNonce), authenticate };
}

test.for(EXAMPLES)('the example of $source', async (example) => {
  const { clientNonce, serverNonce, salt, clientProof, serverProof, hash } = example;
  const { step, authenticate } = exchangeFor(example);
  const nonce = clientNonce + serverNonce;
  expect(await step(`n,,n=user,r=${clientNonce}`)).toEqual({ challenge: `r=${nonce},s=${salt},i=4096` });
  expect(await step(`c=biws,r=${nonce},p=${clientProof}`)).toMatchObject({ data: `v=${serverProof}` });
  expect(authenticate).toHaveBeenCalledWith('user', expect.objectContaining({ hash, clientProof }));
});

test.for(['', 'p=tls-unique,,n=user,r=a', 'n,,m=x,n=user,r=a', 'n,,n=us=er,r=a', 'n,,n=user'])(
  'the first message "%s" is malformed',
  (message) => expect(exchangeFor(EXAMPLES[0]).step(message)).rejects.toMatchObject({ code: 'malformed' }),
);

test.for(['c=biws,r=other,p=AAAA', 'c=eSws,r=a3rfcNHYJY1ZVvWVs7j,p=AAAA'])('"%s" is not checked', async (final) => {
  const { step, authenticate } = exchangeFor(EXAMPLES[0]);
  await step('n,,n=user,r=a');
  await expect(step(final)).rejects.toMatchObject({ condition: 'not-authorized' });
  expect(authenticate).not.toHaveBeenCalled();
});
