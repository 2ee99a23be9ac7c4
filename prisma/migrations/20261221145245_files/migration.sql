-- CreateTable
CREATE TABLE "file_library" (
    "id" INTEGER NOT NULL,
    "version" BIGINT NOT NULL DEFAULT 0,

    CONSTRAINT "file_library_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "file_entries" (
    "id" UUID NOT NULL,
    "parent_id" UUID,
    "path" TEXT[],
    "key" BYTEA NOT NULL,
    "folder_kind" TEXT,
    "target_id" UUID,
    "data_hash" TEXT,
    "resource_hash" TEXT,
    "owner" TEXT,
    "bytes" BIGINT NOT NULL DEFAULT 0,
    "uploader" TEXT,
    "comment" TEXT NOT NULL DEFAULT '',
    "native" JSON NOT NULL,
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "modified_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "file_entries_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "file_attachments" (
    "id" UUID NOT NULL,
    "upload_id" UUID NOT NULL,
    "name" TEXT NOT NULL,
    "data_hash" TEXT NOT NULL,
    "owner" TEXT NOT NULL,
    "bytes" BIGINT NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "file_attachments_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "file_blobs" (
    "sha256" TEXT NOT NULL,
    "size" BIGINT NOT NULL,
    "pieces" JSON NOT NULL,
    "tth" TEXT,
    "tth_leaves" BYTEA,
    "ed2k" TEXT,
    "ed2k_parts" BYTEA,
    "hash_after" TIMESTAMPTZ(3),

    CONSTRAINT "file_blobs_pkey" PRIMARY KEY ("sha256")
);

-- CreateTable
CREATE TABLE "file_uploads" (
    "id" UUID NOT NULL,
    "owner" TEXT NOT NULL,
    "place_id" UUID NOT NULL,
    "key" BYTEA NOT NULL,
    "request" JSON NOT NULL,
    "earlier" JSON NOT NULL,
    "bytes" BIGINT NOT NULL,
    "writer_id" UUID,
    "touched_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "file_uploads_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "file_trash" (
    "object" TEXT NOT NULL,
    "since" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "file_trash_pkey" PRIMARY KEY ("object")
);

-- CreateTable
CREATE TABLE "file_tickets" (
    "number" INTEGER NOT NULL,
    "id" UUID NOT NULL,
    "owner" TEXT NOT NULL,
    "ticket" JSON NOT NULL,
    "redeemer_id" UUID,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "file_tickets_pkey" PRIMARY KEY ("number")
);

-- CreateIndex
CREATE UNIQUE INDEX "file_entries_key_key" ON "file_entries"("key");

-- CreateIndex
CREATE INDEX "file_entries_parent_id_key_idx" ON "file_entries"("parent_id", "key");

-- CreateIndex
CREATE INDEX "file_entries_folder_kind_idx" ON "file_entries"("folder_kind");

-- CreateIndex
CREATE INDEX "file_entries_target_id_idx" ON "file_entries"("target_id");

-- CreateIndex
CREATE INDEX "file_entries_data_hash_idx" ON "file_entries"("data_hash");

-- CreateIndex
CREATE INDEX "file_entries_resource_hash_idx" ON "file_entries"("resource_hash");

-- CreateIndex
CREATE INDEX "file_entries_owner_idx" ON "file_entries"("owner");

-- CreateIndex
CREATE UNIQUE INDEX "file_attachments_upload_id_key" ON "file_attachments"("upload_id");

-- CreateIndex
CREATE INDEX "file_attachments_data_hash_idx" ON "file_attachments"("data_hash");

-- CreateIndex
CREATE INDEX "file_attachments_owner_idx" ON "file_attachments"("owner");

-- CreateIndex
CREATE INDEX "file_blobs_tth_idx" ON "file_blobs"("tth");

-- CreateIndex
CREATE INDEX "file_blobs_ed2k_idx" ON "file_blobs"("ed2k");

-- CreateIndex
CREATE INDEX "file_blobs_hash_after_idx" ON "file_blobs"("hash_after");

-- CreateIndex
CREATE UNIQUE INDEX "file_uploads_owner_place_id_key_key" ON "file_uploads"("owner", "place_id", "key");

-- CreateIndex
CREATE UNIQUE INDEX "file_tickets_id_key" ON "file_tickets"("id");

-- CreateIndex
CREATE INDEX "file_tickets_owner_idx" ON "file_tickets"("owner");

-- AddForeignKey
ALTER TABLE "file_entries" ADD CONSTRAINT "file_entries_parent_id_fkey" FOREIGN KEY ("parent_id") REFERENCES "file_entries"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "file_entries" ADD CONSTRAINT "file_entries_target_id_fkey" FOREIGN KEY ("target_id") REFERENCES "file_entries"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "file_entries" ADD CONSTRAINT "file_entries_data_hash_fkey" FOREIGN KEY ("data_hash") REFERENCES "file_blobs"("sha256") ON DELETE RESTRICT ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "file_entries" ADD CONSTRAINT "file_entries_resource_hash_fkey" FOREIGN KEY ("resource_hash") REFERENCES "file_blobs"("sha256") ON DELETE RESTRICT ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "file_attachments" ADD CONSTRAINT "file_attachments_data_hash_fkey" FOREIGN KEY ("data_hash") REFERENCES "file_blobs"("sha256") ON DELETE RESTRICT ON UPDATE CASCADE;
