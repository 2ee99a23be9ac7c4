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

/** One way of deriving a verifier from a password, and of checking some kinds of proof against that verifier. */
export interface PasswordForm {
  /** The name is stored with each verifier, so it must never change. */
  readonly name: string;
  /** Whether its verifiers are sealed with the server's secret, and so cannot be read with another. */
  readonly sealed?: boolean;
  derive(password: string, userName: string, context: FormContext): Promise<string>;
  /** Returns whether this form can check that kind of proof. */
  checks(proof: Proof): boolean;
  /** Returns undefined if the proof is wrong. */
  verify(verifier: string, proof: Proof, context: FormContext): Promise<Accepted | undefined>;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}
