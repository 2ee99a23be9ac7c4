-- AlterTable
ALTER TABLE "inboxes" ADD COLUMN     "screened" BOOLEAN NOT NULL DEFAULT false;

-- AlterTable
ALTER TABLE "sessions" ADD COLUMN     "name_tag" TEXT NOT NULL DEFAULT '';

-- CreateTable
CREATE TABLE "rosters" (
    "user_id" UUID NOT NULL,
    "key" TEXT NOT NULL,
    "head" BIGINT NOT NULL DEFAULT 0,
    "last_removal" BIGINT NOT NULL DEFAULT 0,

    CONSTRAINT "rosters_pkey" PRIMARY KEY ("user_id")
);

-- CreateTable
CREATE TABLE "roster_entries" (
    "user_id" UUID NOT NULL,
    "key" TEXT NOT NULL,
    "peer_id" UUID,
    "listed" BOOLEAN NOT NULL,
    "asking" BOOLEAN NOT NULL,
    "blocked" BOOLEAN NOT NULL,
    "contact" JSON NOT NULL,

    CONSTRAINT "roster_entries_pkey" PRIMARY KEY ("user_id","key")
);

-- CreateTable
CREATE TABLE "roster_extras" (
    "user_id" UUID NOT NULL,
    "protocol" TEXT NOT NULL,
    "value" JSON NOT NULL,

    CONSTRAINT "roster_extras_pkey" PRIMARY KEY ("user_id","protocol")
);

-- CreateIndex
CREATE INDEX "roster_entries_key_idx" ON "roster_entries"("key");

-- CreateIndex
CREATE INDEX "roster_entries_peer_id_idx" ON "roster_entries"("peer_id");

-- CreateIndex
CREATE INDEX "sessions_name_tag_idx" ON "sessions"("name_tag");
