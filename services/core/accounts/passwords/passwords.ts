import type { Core } from '@partyline/core-kit';
import { json } from '@partyline/db';
import { type Proof, type ProvenUser, Refusal, type ScramHash } from '@partyline/model';
import { digestForm, digestVerifier } from './digest.ts';
import type { Accepted, FormContext, PasswordForm } from './form.ts';
import { oscarForm } from './oscar.ts';
import { deriveKeys, parseKeys, SALT_BYTES, scramForm } from './scram.ts';
import { sipForm } from './sip.ts';

const MAX_PASSWORD_BYTES = 1024;

/** The first form that an account has and that can check a proof is the one used. */
// biome-ignore format: one form a line
const formsFor = (domain: string): PasswordForm[] => [
  scramForm('sha256'),
  scramForm('sha1'),
  oscarForm,
  sipForm(domain),
  digestForm,
];

/** An account's verifiers, keyed by the name of their form. */
export type Verifiers = Record<string, string>;

export interface Credential {
  form: string;
  verifier: string;
}

/** Derives verifiers from passwords, and checks logins against them. The passwords themselves are never stored. */
export class Passwords {
  readonly #context: FormContext;
  readonly #forms: PasswordForm[];

  constructor(
    private readonly core: Core,
    iterations: number,
  ) {
    this.#context = { iterations, sealer: core.sealer, domain: core.settings.domain };
    this.#forms = formsFor(core.settings.domain);
  }

  async derive(userName: string, password: string): Promise<Credential[]> {
    if (password === '') throw new Refusal('invalid', 'A password cannot be empty');
    if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES) {
      throw new Refusal('invalid', `A password can be at most ${MAX_PASSWORD_BYTES} bytes long`);
    }
    return this.#derive(this.#forms, userName, password);
  }

  /** Returns the one credential that can be derived from a password's SHA-256, without the password itself. */
  async fromDigest(digest: string): Promise<Credential[]> {
    if (!/^[0-9a-f]{64}$/.test(digest))
      throw new Refusal('invalid', 'A password is sent as its SHA-256, in 64 hex digits');
    return [{ form: digestForm.name, verifier: await digestVerifier(digest, this.#context) }];
  }

  async verify(verifiers: Verifiers, proof: Proof): Promise<Accepted | undefined> {
    for (const form of this.#forms) {
      const verifier = verifiers[form.name];
      if (verifier !== undefined && form.checks(proof)) return form.verify(verifier, proof, this.#context);
    }
    // This takes as long as a real check, so that the time of the answer does not tell which accounts exist.
    if (digestForm.checks(proof)) {
      await deriveKeys('sha256', '', Buffer.alloc(SALT_BYTES), this.#context.iterations);
    }
    return undefined;
  }

  /** Derives the forms that an account lacks or that can no longer be read, now that its password has been seen. */
  async fillIn(user: ProvenUser, verifiers: Verifiers, password: string): Promise<void> {
    const missing = this.#forms.filter(({ name, sealed }) => {
      const verifier = verifiers[name];
      return verifier === undefined || (sealed && this.core.sealer.unseal(verifier) === undefined);
    });
    if (missing.length === 0) return;
    const credentials = await this.#derive(missing, user.name, password);
    // Nothing is stored if the password has been changed meanwhile, since these would be forms of the old one.
    await this.core.db.sql`
      insert into credentials (user_id, form, verifier)
      select id, form, verifier from json_to_recordset(${json(credentials)}) as given (form text, verifier text),
        (select id from users where id = ${user.id}
           and revoked_at is not distinct from ${user.standing ? new Date(user.standing) : null} for share) as unchanged
      on conflict (user_id, form) do update set verifier = excluded.verifier`;
  }

  async warnIfSecretChanged(): Promise<void> {
    const sample = await this.core.db.sql<{ verifier: string }>`
      select verifier from credentials where form = ${oscarForm.name} limit 200`;
    if (sample.every(({ verifier }) => this.core.sealer.unseal(verifier) !== undefined)) return;
    this.core.warnOfChangedSecret(
      'SIP and OSCAR refuse an account until it has logged in once with its password on Hotline, NMDC or XMPP with PLAIN, or has been given a new one',
    );
  }

  /** Returns an account's SCRAM salt. For a name without SCRAM keys it makes one up, which is the same each time. */
  scramSalt(subject: string, verifiers: Verifiers, hash: ScramHash): { salt: string; iterations: number } {
    const verifier = verifiers[scramForm(hash).name];
    const { salt, iterations } = verifier
      ? parseKeys(verifier)
      : { ...this.#context, salt: this.core.sealer.digest(`salt ${hash} ${subject}`).subarray(0, SALT_BYTES) };
    return { salt: salt.toString('base64'), iterations };
  }

  #derive(forms: PasswordForm[], userName: string, password: string): Promise<Credential[]> {
    return Promise.all(
      forms.map(async (form) => ({ form: form.name, verifier: await form.derive(password, userName, this.#context) })),
    );
  }
}
