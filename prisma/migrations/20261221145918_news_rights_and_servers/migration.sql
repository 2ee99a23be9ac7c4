-- AlterTable
ALTER TABLE "users" ADD COLUMN     "full_name" TEXT NOT NULL DEFAULT '',
ADD COLUMN     "rights" JSON;

-- CreateTable
CREATE TABLE "guest_rights" (
    "id" BOOLEAN NOT NULL DEFAULT true,
    "rights" JSON NOT NULL,

    CONSTRAINT "guest_rights_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "board_posts" (
    "id" UUID NOT NULL,
    "seq" BIGSERIAL NOT NULL,
    "author" TEXT NOT NULL,
    "text" TEXT NOT NULL,
    "at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "board_posts_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "news_groups" (
    "id" UUID NOT NULL,
    "parent_id" UUID,
    "key" TEXT NOT NULL,
    "name" TEXT NOT NULL,
    "kind" TEXT NOT NULL,
    "posted" INTEGER NOT NULL DEFAULT 0,

    CONSTRAINT "news_groups_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "news_articles" (
    "id" UUID NOT NULL,
    "category_id" UUID NOT NULL,
    "number" INTEGER NOT NULL,
    "parent" INTEGER,
    "title" TEXT NOT NULL,
    "author" TEXT NOT NULL,
    "text" TEXT NOT NULL,
    "at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "news_articles_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "welcome" (
    "id" BOOLEAN NOT NULL DEFAULT true,
    "agreement" TEXT,
    "banner" JSON,
    "banner_image" TEXT,

    CONSTRAINT "welcome_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "server_accounts" (
    "id" UUID NOT NULL,
    "name" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "password" TEXT NOT NULL,
    "alias" TEXT NOT NULL DEFAULT '',
    "description" TEXT NOT NULL DEFAULT '',
    "classification" TEXT NOT NULL DEFAULT '',
    "icon" TEXT NOT NULL DEFAULT '',
    "public_key" TEXT NOT NULL DEFAULT '',
    "network" TEXT NOT NULL,
    "address" TEXT,
    "original_address" TEXT,
    "port" INTEGER,
    "user_count" INTEGER NOT NULL DEFAULT 0,
    "searchable" BOOLEAN NOT NULL DEFAULT true,
    "allow_rating" BOOLEAN NOT NULL DEFAULT true,
    "active" BOOLEAN NOT NULL DEFAULT true,
    "created_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,
    "accessed_at" TIMESTAMPTZ(3) NOT NULL DEFAULT CURRENT_TIMESTAMP,

    CONSTRAINT "server_accounts_pkey" PRIMARY KEY ("id")
);

-- CreateTable
CREATE TABLE "server_ratings" (
    "server_id" UUID NOT NULL,
    "rater" TEXT NOT NULL,
    "rating" INTEGER NOT NULL,

    CONSTRAINT "server_ratings_pkey" PRIMARY KEY ("server_id","rater")
);

-- CreateIndex
CREATE UNIQUE INDEX "board_posts_at_seq_key" ON "board_posts"("at", "seq");

-- CreateIndex
CREATE UNIQUE INDEX "news_groups_key_key" ON "news_groups"("key");

-- CreateIndex
CREATE INDEX "news_groups_parent_id_idx" ON "news_groups"("parent_id");

-- CreateIndex
CREATE INDEX "news_articles_category_id_parent_idx" ON "news_articles"("category_id", "parent");

-- CreateIndex
CREATE UNIQUE INDEX "news_articles_category_id_number_key" ON "news_articles"("category_id", "number");

-- CreateIndex
CREATE UNIQUE INDEX "server_accounts_key_key" ON "server_accounts"("key");

-- AddForeignKey
ALTER TABLE "news_groups" ADD CONSTRAINT "news_groups_parent_id_fkey" FOREIGN KEY ("parent_id") REFERENCES "news_groups"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "news_articles" ADD CONSTRAINT "news_articles_category_id_fkey" FOREIGN KEY ("category_id") REFERENCES "news_groups"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- AddForeignKey
ALTER TABLE "server_ratings" ADD CONSTRAINT "server_ratings_server_id_fkey" FOREIGN KEY ("server_id") REFERENCES "server_accounts"("id") ON DELETE CASCADE ON UPDATE CASCADE;
