-- CreateTable
CREATE TABLE "mailboxes" (
    "user_id" UUID NOT NULL,
    "indexed" BIGINT NOT NULL,

    CONSTRAINT "mailboxes_pkey" PRIMARY KEY ("user_id")
);

-- CreateTable
CREATE TABLE "letters" (
    "number" SERIAL NOT NULL,
    "user_id" UUID NOT NULL,
    "seq" BIGINT NOT NULL,
    "author_id" UUID NOT NULL,
    "author_key" TEXT NOT NULL,
    "bytes" INTEGER NOT NULL,
    "read" BOOLEAN NOT NULL DEFAULT false,
    "deletion" UUID,

    CONSTRAINT "letters_pkey" PRIMARY KEY ("number")
);

-- CreateIndex
CREATE UNIQUE INDEX "letters_user_id_seq_key" ON "letters"("user_id", "seq");
