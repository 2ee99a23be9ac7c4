import type { Sql } from '@partyline/db';

/** Drops the inboxes of users who are gone. A message stays for as long as either its author or its reader exists. */
export async function dropInboxes(sql: Sql, userIds: string[]): Promise<void> {
  await sql`
    update direct_messages set departed_id = case when from_id = any(${userIds}) then from_id else to_id end
    where (from_id = any(${userIds}) or to_id = any(${userIds})) and departed_id is null`;
  await sql`
    with messages as (
      delete from direct_messages
      where (from_id = any(${userIds}) and departed_id = to_id) or (to_id = any(${userIds}) and departed_id = from_id)
    ), waiting as (delete from inbox_waiting where user_id = any(${userIds}))
    delete from inboxes where user_id = any(${userIds})`;
}
