import { randomInt } from 'node:crypto';
import { json } from '@partyline/db';
import { Refusal, type Ticket, tickets } from '@partyline/model';
import type { FilesContext } from './context.ts';

const MAX_OPEN_TICKETS = 256;
const NUMBERS = 2 ** 31;

export function serveTickets(context: FilesContext): void {
  const { core, sql, settings } = context;

  core.serve(tickets.issue, async ({ id, ...ticket }) => {
    const { owner } = context.access(ticket.actor);
    const [tooMany] = await sql`
      select from file_tickets where owner = ${owner} and redeemer_id is null and expires_at > now()
      offset ${MAX_OPEN_TICKETS - 1} limit 1`;
    if (tooMany) throw new Refusal('rate-limited', `At most ${MAX_OPEN_TICKETS} transfers can be waiting to start`);
    for (;;) {
      await sql`
        insert into file_tickets (number, id, owner, ticket, expires_at)
        values (${randomInt(1, NUMBERS)}, ${id}, ${owner}, ${json(ticket)},
                now() + make_interval(secs => ${ticket.seconds ?? settings.ticketSeconds}))
        on conflict do nothing`;
      const [issued] = await sql<{ number: number }>`select number from file_tickets where id = ${id}`;
      if (issued) return issued.number;
    }
  });

  core.serve(tickets.redeem, async ({ number, protocol, address, redeemerId }) => {
    const [row] = await sql<{
      ticket: Ticket;
      issued_at: number;
    }>`select ticket, issued_at from file_tickets where number = ${number}::bigint`;
    if (row?.ticket.protocol === protocol && (row.ticket.address ?? address) === address) {
      await context.checkStanding({ ...row.ticket.actor, address }, row.issued_at);
      const [redeemed] = await sql`
        update file_tickets set redeemer_id = ${redeemerId}
        where number = ${number} and expires_at > now() and coalesce(redeemer_id, ${redeemerId}) = ${redeemerId}
        returning number`;
      if (redeemed) return row.ticket;
    }
    throw new Refusal('not-found', 'That transfer is unknown, has been used, or was not started in time');
  });
}
