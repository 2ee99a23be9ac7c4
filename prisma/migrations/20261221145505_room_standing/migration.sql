-- AlterTable
ALTER TABLE "room_affiliations" ADD COLUMN     "nick" TEXT,
ADD COLUMN     "nick_key" TEXT,
ADD COLUMN     "role" TEXT;

-- AlterTable
ALTER TABLE "room_seats" ADD COLUMN     "resource" TEXT;

-- CreateIndex
CREATE INDEX "room_affiliations_room_id_nick_key_idx" ON "room_affiliations"("room_id", "nick_key");
