-- CreateTable
CREATE TABLE "sharers" (
    "id" UUID NOT NULL,
    "network" TEXT NOT NULL,
    "number" INTEGER NOT NULL,
    "lease_id" UUID,
    "address" TEXT NOT NULL,
    "port" INTEGER NOT NULL,
    "reachable" BOOLEAN NOT NULL,
    "offer_count" INTEGER NOT NULL DEFAULT 0,

    CONSTRAINT "sharers_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "offers" (
    "sharer_id" UUID NOT NULL,
    "network" TEXT NOT NULL,
    "hash" TEXT NOT NULL,
    "size" BIGINT NOT NULL,
    "name" TEXT NOT NULL,
    "complete" BOOLEAN NOT NULL,
    "attributes" JSON NOT NULL,
    "terms" tsvector NOT NULL,

    CONSTRAINT "offers_pkey" PRIMARY KEY ("sharer_id","hash")
);

-- CreateIndex
CREATE UNIQUE INDEX "sharers_network_number_key" ON "sharers"("network", "number");

-- CreateIndex
CREATE INDEX "offers_hash_idx" ON "offers"("hash");

-- CreateIndex
CREATE INDEX "offers_terms_idx" ON "offers" USING GIN ("terms");

-- AddForeignKey
ALTER TABLE "offers" ADD CONSTRAINT "offers_sharer_id_fkey" FOREIGN KEY ("sharer_id") REFERENCES "sharers"("id") ON DELETE CASCADE ON UPDATE CASCADE;
