-- CreateTable
CREATE TABLE "users" (
    "id" UUID NOT NULL,
    "name" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "tag" TEXT NOT NULL,
    "role" TEXT NOT NULL,
    "reachable" BOOLEAN NOT NULL DEFAULT true,
    "lease_id" UUID,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "users_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "credentials" (
    "user_id" UUID NOT NULL,
    "form" TEXT NOT NULL,
    "verifier" TEXT NOT NULL,

    CONSTRAINT "credentials_pkey" PRIMARY KEY ("user_id","form")
);

-- CreateTable
CREATE TABLE "departures" (
    "seq" BIGSERIAL NOT NULL,
    "user_id" UUID NOT NULL,
    "at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "departures_pkey" PRIMARY KEY ("seq")
);

-- CreateTable
CREATE TABLE "login_failures" (
    "key" TEXT NOT NULL,
    "address" TEXT NOT NULL,
    "count" INTEGER NOT NULL,
    "since" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "login_failures_pkey" PRIMARY KEY ("key","address")
);

-- CreateTable
CREATE TABLE "bans" (
    "id" UUID NOT NULL,
    "name" TEXT,
    "key" TEXT,
    "address" INET,
    "reason" TEXT,
    "until" TIMESTAMPTZ(3),
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "bans_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "lane_receipts" (
    "lane_id" UUID NOT NULL,
    "number" BIGINT NOT NULL,
    "outcomes" JSON,
    "updated_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "lane_receipts_pkey" PRIMARY KEY ("lane_id")
);

-- CreateTable
CREATE TABLE "inboxes" (
    "user_id" UUID NOT NULL,
    "head" BIGINT NOT NULL DEFAULT 0,
    "waiting" INTEGER NOT NULL DEFAULT 0,

    CONSTRAINT "inboxes_pkey" PRIMARY KEY ("user_id")
);

-- CreateTable
CREATE TABLE "inbox_entries" (
    "user_id" UUID NOT NULL,
    "seq" BIGINT NOT NULL,
    "peer_id" UUID NOT NULL,
    "at" TIMESTAMPTZ(3) NOT NULL,
    "entry" JSON NOT NULL,

    CONSTRAINT "inbox_entries_pkey" PRIMARY KEY ("user_id","seq")
);

-- CreateTable
CREATE TABLE "inbox_waiting" (
    "user_id" UUID NOT NULL,
    "seq" BIGINT NOT NULL,

    CONSTRAINT "inbox_waiting_pkey" PRIMARY KEY ("user_id","seq")
);

-- CreateTable
CREATE TABLE "leases" (
    "id" UUID NOT NULL,
    "holder" TEXT NOT NULL,
    "taken_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "renewed_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "leases_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "sessions" (
    "id" UUID NOT NULL,
    "lease_id" UUID NOT NULL,
    "user_id" UUID NOT NULL,
    "user" JSON NOT NULL,
    "protocol" TEXT NOT NULL,
    "address" INET NOT NULL,
    "resource" TEXT,
    "status" JSON,
    "needs_approval" BOOLEAN NOT NULL,
    "version" INTEGER NOT NULL DEFAULT 1,
    "eviction" JSON,
    "evicted_at" TIMESTAMPTZ(3),
    "opened_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "sessions_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "rooms" (
    "id" UUID NOT NULL,
    "name" TEXT NOT NULL,
    "key" TEXT,
    "tag" TEXT,
    "head" BIGINT NOT NULL DEFAULT 0,
    "config" JSON NOT NULL,
    "password" TEXT,
    "topic" JSON,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "destroyed_at" TIMESTAMPTZ(3),

    CONSTRAINT "rooms_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "room_events" (
    "room_id" UUID NOT NULL,
    "seq" BIGINT NOT NULL,
    "at" TIMESTAMPTZ(3) NOT NULL,
    "kind" TEXT NOT NULL,
    "change" JSON NOT NULL,

    CONSTRAINT "room_events_pkey" PRIMARY KEY ("room_id","seq")
);

-- CreateTable
CREATE TABLE "room_occupants" (
    "room_id" UUID NOT NULL,
    "user_id" UUID NOT NULL,
    "nick_key" TEXT NOT NULL,
    "occupant" JSON NOT NULL,

    CONSTRAINT "room_occupants_pkey" PRIMARY KEY ("room_id","user_id")
);

-- CreateTable
CREATE TABLE "room_seats" (
    "room_id" UUID NOT NULL,
    "user_id" UUID NOT NULL,
    "session_id" UUID NOT NULL,
    "lease_id" UUID NOT NULL,

    CONSTRAINT "room_seats_pkey" PRIMARY KEY ("room_id","user_id","session_id")
);

-- CreateTable
CREATE TABLE "room_affiliations" (
    "room_id" UUID NOT NULL,
    "user_id" UUID NOT NULL,
    "user" JSON NOT NULL,
    "affiliation" TEXT NOT NULL,
    "reason" TEXT,

    CONSTRAINT "room_affiliations_pkey" PRIMARY KEY ("room_id","user_id")
);

-- CreateIndex
CREATE UNIQUE INDEX "users_key_key" ON "users"("key");

-- CreateIndex
CREATE UNIQUE INDEX "users_tag_key" ON "users"("tag");

-- CreateIndex
CREATE INDEX "users_lease_id_idx" ON "users"("lease_id");

-- CreateIndex
CREATE INDEX "bans_key_idx" ON "bans"("key");

-- CreateIndex
CREATE INDEX "bans_address_idx" ON "bans"("address");

-- CreateIndex
CREATE INDEX "sessions_lease_id_evicted_at_idx" ON "sessions"("lease_id", "evicted_at");

-- CreateIndex
CREATE INDEX "sessions_user_id_idx" ON "sessions"("user_id");

-- CreateIndex
CREATE UNIQUE INDEX "rooms_key_key" ON "rooms"("key");

-- CreateIndex
CREATE UNIQUE INDEX "rooms_tag_key" ON "rooms"("tag");

-- CreateIndex
CREATE INDEX "room_events_at_idx" ON "room_events" USING BRIN ("at");

-- CreateIndex
CREATE UNIQUE INDEX "room_occupants_room_id_nick_key_key" ON "room_occupants"("room_id", "nick_key");

-- CreateIndex
CREATE INDEX "room_seats_lease_id_idx" ON "room_seats"("lease_id");

-- CreateIndex
CREATE INDEX "room_affiliations_user_id_idx" ON "room_affiliations"("user_id");

-- AddForeignKey
ALTER TABLE "credentials" ADD CONSTRAINT "credentials_user_id_fkey" FOREIGN KEY ("user_id") REFERENCES "users"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "room_occupants" ADD CONSTRAINT "room_occupants_room_id_fkey" FOREIGN KEY ("room_id") REFERENCES "rooms"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "room_seats" ADD CONSTRAINT "room_seats_room_id_user_id_fkey" FOREIGN KEY ("room_id", "user_id") REFERENCES "room_occupants"("room_id", "user_id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "room_affiliations" ADD CONSTRAINT "room_affiliations_room_id_fkey" FOREIGN KEY ("room_id") REFERENCES "rooms"("id") ON DELETE CASCADE ON UPDATE CASCADE;
