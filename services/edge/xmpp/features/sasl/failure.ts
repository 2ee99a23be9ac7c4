import { Refusal, type RefusalCode } from '@partyline/model';

type SaslCondition =
  | 'aborted'
  | 'account-disabled'
  | 'encryption-required'
  | 'incorrect-encoding'
  | 'invalid-authzid'
  | 'invalid-mechanism'
  | 'malformed-request'
  | 'not-authorized'
  | 'temporary-auth-failure';

const CONDITIONS: Partial<Record<RefusalCode, SaslCondition>> = {
  'bad-credentials': 'not-authorized',
  banned: 'account-disabled',
  malformed: 'malformed-request',
};

export class SaslFailure extends Refusal {
  constructor(
    readonly condition: SaslCondition,
    message: string,
  ) {
    super('bad-credentials', message);
  }
}

export function saslCondition(refusal: Refusal): SaslCondition {
  return refusal instanceof SaslFailure ? refusal.condition : (CONDITIONS[refusal.code] ?? 'temporary-auth-failure');
}
