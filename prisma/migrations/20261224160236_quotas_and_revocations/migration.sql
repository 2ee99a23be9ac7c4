-- AlterTable
ALTER TABLE "board_posts" ADD COLUMN     "owner" TEXT;

-- AlterTable
ALTER TABLE "direct_messages" ADD COLUMN     "share" TEXT;

-- AlterTable
ALTER TABLE "file_tickets" ADD COLUMN     "issued_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP;

-- AlterTable
ALTER TABLE "file_uploads" ADD COLUMN     "begun_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP;

-- AlterTable
ALTER TABLE "news_articles" ADD COLUMN     "owner" TEXT;

-- AlterTable
ALTER TABLE "room_affiliations" ADD COLUMN     "by_name" BOOLEAN NOT NULL DEFAULT false;

-- AlterTable
ALTER TABLE "rooms" ADD COLUMN     "unused_head" BIGINT,
ADD COLUMN     "unused_since" TIMESTAMPTZ(3);

-- AlterTable
ALTER TABLE "users" ADD COLUMN     "revoked_at" TIMESTAMPTZ(3);

-- CreateTable
CREATE TABLE "revocations" (
    "id" BIGSERIAL NOT NULL,
    "filter" JSON NOT NULL,
    "reason" JSON NOT NULL,
    "opened_by" TIMESTAMPTZ(3),

    CONSTRAINT "revocations_pkey" PRIMARY KEY ("id")
);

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
CREATE TABLE "file_changes" (
    "version" BIGINT NOT NULL,
    "paths" JSON,

    CONSTRAINT "file_changes_pkey" PRIMARY KEY ("version")
);

-- CreateIndex
CREATE INDEX "board_posts_owner_idx" ON "board_posts"("owner");

-- CreateIndex
CREATE INDEX "direct_messages_at_idx" ON "direct_messages" USING BRIN ("at");

-- CreateIndex
CREATE INDEX "login_failures_address_idx" ON "login_failures"("address");

-- CreateIndex
CREATE INDEX "news_articles_owner_idx" ON "news_articles"("owner");

-- The name of SIP's password form holds the domain, and is the only record of it so far.
INSERT INTO "domain_history" ("service", "domain", "current")
SELECT DISTINCT service, lower(substr("form", length('sip-md5 ') + 1)), true
FROM "credentials", unnest(ARRAY['accounts', 'storage']) AS service WHERE "form" LIKE 'sip-md5 %';

ALTER TABLE "inboxes" ADD COLUMN "placeholders_shown" BIGINT NOT NULL DEFAULT 0;
