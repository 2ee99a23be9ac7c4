-- AlterTable
ALTER TABLE "rooms" ADD COLUMN     "kept_by" UUID;

-- CreateTable
CREATE TABLE "room_profiles" (
    "room_id" UUID NOT NULL,
    "native" JSON NOT NULL,

    CONSTRAINT "room_profiles_pkey" PRIMARY KEY ("room_id")
);

-- CreateIndex
CREATE INDEX "rooms_kept_by_idx" ON "rooms"("kept_by");

-- AddForeignKey
ALTER TABLE "room_profiles" ADD CONSTRAINT "room_profiles_room_id_fkey" FOREIGN KEY ("room_id") REFERENCES "rooms"("id") ON DELETE CASCADE ON UPDATE CASCADE;
