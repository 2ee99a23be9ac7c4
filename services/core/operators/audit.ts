import { type Core, pageSize, toPage } from '@partyline/core-kit';
import { json } from '@partyline/db';
import { type AuditEntry, audit, badCursor } from '@partyline/model';

const HOUR_MS = 3_600_000;

export function serveAudit(core: Core, keepDays: number): void {
  const { sql } = core.db;

  core.serve(audit.record, async ({ id, by, address, action, details, status }) => {
    const [entry] = await sql<AuditEntry>`
      insert into audit_log (id, by, address, action, details, status)
      values (${id}, ${by}, ${address}, ${action}, ${json(details)}, ${status})
      on conflict (id) do update set status = excluded.status where audit_log.status is null
      returning *`;
    if (entry && status !== null) core.bus.publish(audit.completed, entry);
  });

  core.serve(audit.list, async ({ cursor = String(Number.MAX_SAFE_INTEGER), limit }) => {
    if (!/^\d{1,16}$/.test(cursor)) throw badCursor();
    const size = pageSize(limit);
    const rows =
      await sql<AuditEntry>`select * from audit_log where seq < ${cursor} order by seq desc limit ${size + 1}`;
    return toPage(rows, size, ({ seq }) => String(seq));
  });

  core.every(
    HOUR_MS,
    'pruning the audit log',
    () => sql`delete from audit_log where at < now() - make_interval(days => ${keepDays})`,
  );
}
