-- CreateTable
CREATE TABLE "listings" (
    "network" TEXT NOT NULL,
    "number" INTEGER NOT NULL,
    "address" TEXT NOT NULL,
    "port" INTEGER NOT NULL,
    "name" TEXT NOT NULL,
    "description" TEXT NOT NULL,
    "user_count" INTEGER NOT NULL,
    "payload" JSON,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "listings_pkey" PRIMARY KEY ("network","number")
);

-- CreateIndex
CREATE UNIQUE INDEX "listings_network_address_port_key" ON "listings"("network", "address", "port");
