import { readFile } from 'node:fs/promises';
import type { DataFolder } from './data-folder.ts';
import type { GeneralSettings } from './settings/general.ts';
import { errorText, StartupError } from './startup-error.ts';

const VALID_FOR_MS = 10 * 365 * 24 * 3600 * 1000;

type CertificateSettings = Pick<GeneralSettings, 'domain'> &
  Partial<Pick<GeneralSettings, 'tlsCertificate' | 'tlsKey'>>;

export interface Certificate {
  cert: string;
  key: string;
}

/** Reads the operator's certificate, or a self-signed one for the domain, which is made on first use. */
export async function loadCertificate(settings: CertificateSettings, data: DataFolder): Promise<Certificate> {
  const { tlsCertificate, tlsKey, domain } = settings;
  if (!tlsCertificate) {
    if (tlsKey) throw new StartupError('tlsKey is set without tlsCertificate. Set both, or neither.');
    const pem = await data.keep(`tls-${domain}.pem`, () => selfSigned(domain));
    return { cert: pem, key: pem };
  }
  try {
    return { cert: await readFile(tlsCertificate, 'utf8'), key: await readFile(tlsKey ?? tlsCertificate, 'utf8') };
  } catch (error) {
    throw unusableCertificate(errorText(error));
  }
}

export function unusableCertificate(cause: string): StartupError {
  return new StartupError(`Cannot use tlsCertificate and tlsKey: ${cause}. They must be a matching PEM pair.`);
}

async function selfSigned(domain: string): Promise<string> {
  const { generate } = await import('selfsigned');
  const names = [domain, `*.${domain}`, `conference.${domain}`].map((value) => ({ type: 2 as const, value }));
  // The key is RSA, because the old clients that we serve know nothing newer.
  const made = await generate([{ name: 'commonName', value: domain }], {
    keySize: 2048,
    algorithm: 'sha256',
    notAfterDate: new Date(Date.now() + VALID_FOR_MS),
    extensions: [
      { name: 'basicConstraints', cA: false },
      { name: 'extKeyUsage', serverAuth: true },
      { name: 'subjectAltName', altNames: [...names, { type: 7, ip: '127.0.0.1' }] },
    ],
  });
  return `${made.cert.trim()}\n${made.private.trim()}\n`;
}
