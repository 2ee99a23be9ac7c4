import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '@partyline/testkit';
import { generate } from 'selfsigned';

const DAY_MS = 86_400_000;

export interface TestCertificate {
  folder: string;
  certFile: string;
  keyFile: string;
}

/** Writes a certificate that is its own authority, for `name` and for 127.0.0.1. `label` tells it from others. */
export async function makeCertificate(
  label: string,
  { name = 'localhost', daysLeft = 90, keyType = 'ec' as 'ec' | 'rsa' } = {},
): Promise<TestCertificate> {
  const made = await generate([{ name: 'commonName', value: label }], {
    keyType,
    algorithm: 'sha256',
    notBeforeDate: new Date(Date.now() + (daysLeft - 91) * DAY_MS),
    notAfterDate: new Date(Date.now() + daysLeft * DAY_MS),
    extensions: [
      { name: 'basicConstraints', cA: true },
      {
        name: 'subjectAltName',
        altNames: [
          { type: 2, value: name },
          { type: 7, ip: '127.0.0.1' },
        ],
      },
    ],
  });
  const folder = scratchFolder();
  const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  writeFileSync(certFile, made.cert);
  writeFileSync(keyFile, made.private, { mode: 0o600 });
  return { folder, certFile, keyFile };
}
