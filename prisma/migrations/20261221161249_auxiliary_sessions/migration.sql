-- AlterTable
ALTER TABLE "sessions" ADD COLUMN     "auxiliary" BOOLEAN NOT NULL DEFAULT false;
