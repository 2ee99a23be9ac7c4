FROM node:24-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:24-bookworm-slim
# For health checks.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -r /var/lib/apt/lists
WORKDIR /opt/partyline
COPY --from=build /source/package.json ./
COPY --from=build /source/node_modules node_modules
COPY --from=build /source/prisma/migrations prisma/migrations
COPY --from=build /source/dist dist
RUN ln -s /opt/partyline/dist/partyline.js /usr/local/bin/partyline && install -d -o node -g node -m 700 /data

ENV NODE_ENV=production PARTYLINE_DATA=/data PARTYLINE_HOST=0.0.0.0 PARTYLINE_ADMIN_HOST=0.0.0.0
# The image's `node` account, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
ENTRYPOINT ["partyline"]
CMD ["serve"]
