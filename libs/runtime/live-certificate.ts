import { createPrivateKey, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import { domainToASCII } from 'node:url';
import { type Certificate, loadCertificate, unusableCertificate } from './certificate.ts';
import type { DataFolder } from './data-folder.ts';
import type { Log } from './log.ts';
import type { Meter } from './metrics.ts';
import type { GeneralSettings } from './settings/general.ts';
import { errorText } from './startup-error.ts';

const DAY_MS = 86_400_000;
const WARN_AHEAD_MS = 14 * DAY_MS;

interface Dependencies {
  settings: GeneralSettings;
  data: DataFolder;
  log: Log;
}

interface ParsedCertificate {
  pem: Certificate;
  leaf: X509Certificate;
  context: SecureContext;
}

function parse(pem: Certificate): ParsedCertificate {
  try {
    const leaf = new X509Certificate(pem.cert);
    // OpenSSL keeps one key of each type, so by itself it accepts an EC certificate beside an RSA key.
    if (!leaf.checkPrivateKey(createPrivateKey(pem.key))) throw new Error('the key does not belong to the certificate');
    return { pem, leaf, context: createSecureContext(pem) };
  } catch (error) {
    throw unusableCertificate(errorText(error));
  }
}

const expiryOf = ({ leaf }: ParsedCertificate): number => Date.parse(leaf.validTo);
const isExpired = (parsed: ParsedCertificate): boolean => expiryOf(parsed) < Date.now();

/**
 * The certificate that the server presents. It can be replaced while the server runs: a new connection takes the
 * `context` of that moment, and open connections keep theirs.
 */
export class LiveCertificate {
  #current: ParsedCertificate;
  /** Why the files were rejected when they were last read, and whether that has been logged. */
  #rejection: { reason: string; logged: boolean } | undefined;

  private constructor(
    private readonly dependencies: Dependencies,
    private readonly expiryMeter: Meter,
    first: ParsedCertificate,
  ) {
    this.#current = first;
    this.#use(first);
  }

  static async open(surroundings: Dependencies, expiryMeter: Meter): Promise<LiveCertificate> {
    const pem = await loadCertificate(surroundings.settings, surroundings.data);
    return new LiveCertificate(surroundings, expiryMeter, parse(pem));
  }

  get pem(): Certificate {
    return this.#current.pem;
  }

  get context(): SecureContext {
    return this.#current.context;
  }

  /**
   * Reads the files again, and takes them into use if they have changed and are sound. Their contents are compared,
   * since renewal tools and Kubernetes swap symbolic links, which a watch on the files would miss.
   */
  async reload(): Promise<void> {
    const { settings, data, log } = this.dependencies;
    try {
      const pem = await loadCertificate(settings, data);
      if (pem.cert !== this.pem.cert || pem.key !== this.pem.key) {
        const next = parse(pem);
        if (isExpired(next) && !isExpired(this.#current)) throw new Error(`It expired on ${next.leaf.validTo}.`);
        log.info({ validUntil: next.leaf.validTo }, 'the new certificate is in use');
        this.#use(next);
      }
      this.#rejection = undefined;
    } catch (error) {
      this.#reject(errorText(error));
    }
  }

  /** Logs a warning for each reason that clients have, or will soon have, to refuse the certificate. */
  warnOfProblems(): void {
    const { settings, log } = this.dependencies;
    const { leaf } = this.#current;
    const expiry = expiryOf(this.#current);
    // Some authorities issue certificates that last a few days, and those must not cause a warning from the start.
    const warnAheadMs = Math.min(WARN_AHEAD_MS, (expiry - Date.parse(leaf.validFrom)) / 4);
    if (isExpired(this.#current)) log.warn(`The certificate expired on ${leaf.validTo}. Renew it.`);
    else if (expiry - Date.now() < warnAheadMs) log.warn(`The certificate expires on ${leaf.validTo}. Renew it.`);
    if (Date.parse(leaf.validFrom) > Date.now()) log.warn(`The certificate is not valid until ${leaf.validFrom}.`);

    const { domain, tlsCertificate } = settings;
    if (tlsCertificate && !leaf.checkHost(domainToASCII(domain) || domain) && !coversAddress(leaf, domain)) {
      log.warn(`The certificate is for ${leaf.subjectAltName ?? leaf.subject}, not for the domain ${domain}.`);
    }
  }

  #use(parsed: ParsedCertificate): void {
    this.#current = parsed;
    this.expiryMeter.value = expiryOf(parsed) / 1000;
    this.warnOfProblems();
  }

  /**
   * Logs a fault once it has been seen twice in a row. The first time may be a renewal that has written only one of its
   * two files.
   */
  #reject(reason: string): void {
    if (this.#rejection?.reason !== reason) {
      this.#rejection = { reason, logged: false };
    } else if (!this.#rejection.logged) {
      this.#rejection.logged = true;
      this.dependencies.log.warn(`The new certificate was not loaded, and the old one stays in use. ${reason}`);
    }
  }
}

function coversAddress(leaf: X509Certificate, domain: string): boolean {
  return isIP(domain) !== 0 && leaf.checkIP(domain) !== undefined;
}
