-- AlterTable
ALTER TABLE "board_posts" ADD COLUMN     "owner" TEXT;

-- AlterTable
ALTER TABLE "direct_messages" ADD COLUMN     "extras" JSON,
ADD COLUMN     "from_name" TEXT,
ADD COLUMN     "message_id" UUID,
ADD COLUMN     "payload" TEXT,
ADD COLUMN     "protocol" TEXT,
ADD COLUMN     "reference" TEXT,
ADD COLUMN     "refers_to" UUID,
ADD COLUMN     "relation" TEXT,
ADD COLUMN     "session_id" UUID,
ADD COLUMN     "share" TEXT,
ADD COLUMN     "text" TEXT,
ADD COLUMN     "to_name" TEXT,
ALTER COLUMN "content" DROP NOT NULL;

-- AlterTable
ALTER TABLE "file_tickets" ADD COLUMN     "issued_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP;

-- AlterTable
ALTER TABLE "file_uploads" ADD COLUMN     "begun_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP;

-- AlterTable
ALTER TABLE "inboxes" ADD COLUMN     "placeholders_shown" BIGINT NOT NULL DEFAULT 0;

-- AlterTable
ALTER TABLE "news_articles" ADD COLUMN     "owner" TEXT;

-- AlterTable
ALTER TABLE "room_affiliations" ADD COLUMN     "by_name" BOOLEAN NOT NULL DEFAULT false;

-- AlterTable
ALTER TABLE "room_events" ADD COLUMN     "author_id" UUID,
ADD COLUMN     "message_id" UUID,
ADD COLUMN     "reference" TEXT,
ADD COLUMN     "refers_to" UUID,
ADD COLUMN     "relation" TEXT;

-- AlterTable
ALTER TABLE "rooms" ADD COLUMN     "unused_head" BIGINT,
ADD COLUMN     "unused_since" TIMESTAMPTZ(3);

-- AlterTable
ALTER TABLE "users" ADD COLUMN     "kind" TEXT,
ADD COLUMN     "revoked_at" TIMESTAMPTZ(3);

-- CreateTable
CREATE TABLE "allowances" (
    "key" TEXT NOT NULL,
    "empty_at" TIMESTAMPTZ(6) NOT NULL,

    CONSTRAINT "allowances_pkey" PRIMARY KEY ("key")
);

-- CreateTable
CREATE TABLE "domain_history" (
    "service" TEXT NOT NULL,
    "domain" TEXT NOT NULL,
    "current" BOOLEAN NOT NULL,

    CONSTRAINT "domain_history_pkey" PRIMARY KEY ("service","domain")
);

-- CreateTable
CREATE TABLE "outbox_destinations" (
    "queue" TEXT NOT NULL,
    "destination" TEXT NOT NULL,
    "claim" UUID,
    "due_at" TIMESTAMPTZ(6) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "failures" INTEGER NOT NULL DEFAULT 0,

    CONSTRAINT "outbox_destinations_pkey" PRIMARY KEY ("queue","destination")
);

-- CreateTable
CREATE TABLE "outbox_entries" (
    "queue" TEXT NOT NULL,
    "destination" TEXT NOT NULL,
    "id" BIGSERIAL NOT NULL,
    "payload" JSON NOT NULL,
    "first_tried_at" TIMESTAMPTZ(3),

    CONSTRAINT "outbox_entries_pkey" PRIMARY KEY ("queue","destination","id")
);

-- CreateTable
CREATE TABLE "file_changes" (
    "version" BIGINT NOT NULL,
    "paths" JSON,

    CONSTRAINT "file_changes_pkey" PRIMARY KEY ("version")
);

-- CreateTable
CREATE TABLE "conversations" (
    "user_id" UUID NOT NULL,
    "peer_id" UUID NOT NULL,
    "last_seq" BIGINT NOT NULL,
    "read_seq" BIGINT NOT NULL,

    CONSTRAINT "conversations_pkey" PRIMARY KEY ("user_id","peer_id")
);

-- CreateTable
CREATE TABLE "conversation_indexes" (
    "user_id" UUID NOT NULL,
    "indexed" BIGINT NOT NULL DEFAULT 0,
    "read_floor" BIGINT NOT NULL DEFAULT 0,

    CONSTRAINT "conversation_indexes_pkey" PRIMARY KEY ("user_id")
);

-- CreateTable
CREATE TABLE "room_members" (
    "user_id" UUID NOT NULL,
    "room_id" UUID NOT NULL,
    "read_seq" BIGINT NOT NULL,

    CONSTRAINT "room_members_pkey" PRIMARY KEY ("user_id","room_id")
);

-- CreateIndex
CREATE INDEX "outbox_destinations_queue_due_at_idx" ON "outbox_destinations"("queue", "due_at");

-- CreateIndex
CREATE INDEX "conversations_user_id_last_seq_idx" ON "conversations"("user_id", "last_seq");

-- CreateIndex
CREATE INDEX "room_members_room_id_idx" ON "room_members"("room_id");

-- CreateIndex
CREATE INDEX "board_posts_owner_idx" ON "board_posts"("owner");

-- CreateIndex
CREATE INDEX "direct_messages_refers_to_idx" ON "direct_messages"("refers_to") WHERE (refers_to IS NOT NULL);

-- CreateIndex
CREATE INDEX "direct_messages_unconverted_idx" ON "direct_messages"("to_id", "received_seq") WHERE (content IS NOT NULL);

-- CreateIndex
CREATE INDEX "login_failures_address_idx" ON "login_failures"("address");

-- CreateIndex
CREATE INDEX "news_articles_owner_idx" ON "news_articles"("owner");

-- CreateIndex
CREATE INDEX "room_events_refers_to_idx" ON "room_events"("refers_to") WHERE (refers_to IS NOT NULL);

-- CreateIndex
CREATE INDEX "room_events_unconverted_idx" ON "room_events"("room_id", "seq") WHERE ((kind = 'message'::text) AND (author_id IS NULL));

-- AddForeignKey
ALTER TABLE "room_members" ADD CONSTRAINT "room_members_room_id_fkey" FOREIGN KEY ("room_id") REFERENCES "rooms"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- The name of SIP's password form holds the domain, and is the only record of it so far.
INSERT INTO "domain_history" ("service", "domain", "current")
SELECT DISTINCT service, lower(substr("form", length('sip-md5 ') + 1)), true
FROM "credentials", unnest(ARRAY['accounts', 'storage']) AS service WHERE "form" LIKE 'sip-md5 %';

UPDATE "users" SET "kind" = CASE WHEN "role" = 'guest' THEN 'guest' ELSE 'account' END;
ALTER TABLE "users" ALTER COLUMN "kind" SET NOT NULL;

-- During an upgrade, core processes of the earlier version go on adding users, and they give no kind.
CREATE FUNCTION "derive_user_kind"() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NEW."kind" := CASE WHEN NEW."role" = 'guest' THEN 'guest' ELSE 'account' END;
  RETURN NEW;
END $$;
CREATE TRIGGER "derive_user_kind" BEFORE INSERT ON "users"
FOR EACH ROW WHEN (NEW."kind" IS NULL) EXECUTE FUNCTION "derive_user_kind"();

-- Everything before a user's first undelivered message counts as read, or a whole history would show as new.
INSERT INTO "conversation_indexes" ("user_id", "read_floor")
SELECT "user_id", least("head", (SELECT min(seq) - 1 FROM unnest("pending") AS seq),
                        (SELECT min("seq") - 1 FROM "inbox_waiting" WHERE "user_id" = "inboxes"."user_id"))
FROM "inboxes";
