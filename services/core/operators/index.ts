import { defineCoreService } from '@partyline/core-kit';
import { setting } from '@partyline/runtime';
import { serveAudit } from './audit.ts';
import { serveTokens } from './tokens.ts';

export const operatorsService = defineCoreService({
  name: 'operators',
  settings: { auditDays: setting.integer(365, 'How long the audit log is kept', { max: 36_500 }) },
  async start(core, { auditDays }) {
    serveTokens(core);
    serveAudit(core, auditDays);
  },
});
