import { timingSafeEqual } from 'node:crypto';
import type { Sealer } from '@partyline/core-kit';
import type { Proof } from '@partyline/model';

export interface FormContext {
  iterations: number;
  sealer: Sealer;
  domain: string;
}

export interface Accepted {
  serverProof?: string;
}

/** Something derived from a password, against which some kinds of proof can be checked. */
export interface PasswordForm {
  /** Stored with each verifier, so it never changes. */
  readonly name: string;
  /** Whether its verifiers are sealed with the server's secret, and so cannot be read with another. */
  readonly sealed?: boolean;
  derive(password: string, userName: string, context: FormContext): Promise<string>;
  checks(proof: Proof): boolean;
  verify(verifier: string, proof: Proof, context: FormContext): Promise<Accepted | undefined>;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}
