-- AlterTable
ALTER TABLE "inboxes" ADD COLUMN     "pending" BIGINT[] DEFAULT ARRAY[]::BIGINT[];

-- CreateTable
CREATE TABLE "direct_messages" (
    "sent_seq" BIGINT NOT NULL,
    "received_seq" BIGINT NOT NULL,
    "at" TIMESTAMPTZ(3) NOT NULL,
    "from_id" UUID NOT NULL,
    "to_id" UUID NOT NULL,
    "departed_id" UUID,
    "content" JSON NOT NULL,

    CONSTRAINT "direct_messages_pkey" PRIMARY KEY ("to_id","received_seq")
);

-- CreateIndex
CREATE UNIQUE INDEX "direct_messages_from_id_sent_seq_key" ON "direct_messages"("from_id", "sent_seq");

-- A message's two entries differ only in their first field. Where one went with its owner, a negative number stands in.
WITH entries AS (
    SELECT user_id, seq, peer_id, at, starts_with(entry::text, '{"direction":"sent"') AS sent,
           '{' || substr(entry::text, strpos(entry::text, ',') + 1) AS content
    FROM inbox_entries
)
INSERT INTO direct_messages (from_id, sent_seq, to_id, received_seq, at, departed_id, content)
SELECT coalesce(author.user_id, reader.peer_id), coalesce(author.seq, -row_number() OVER ()),
       coalesce(reader.user_id, author.peer_id), coalesce(reader.seq, -row_number() OVER ()),
       coalesce(author.at, reader.at),
       CASE WHEN author.seq IS NULL THEN reader.peer_id WHEN reader.seq IS NULL THEN author.peer_id END,
       content::json
FROM (SELECT * FROM entries WHERE sent) AS author
FULL JOIN (SELECT * FROM entries WHERE NOT sent) AS reader USING (content);

-- DropTable
DROP TABLE "inbox_entries";
