# Every service in a container of its own. docs/deploying.md says how to start and scale it.

x-bus: &bus
  PARTYLINE_CONFIG: /etc/partyline.yaml
  PARTYLINE_NATS_URL: nats://partyline:${NATS_PASSWORD:?see docs/deploying.md}@nats:4222
  PARTYLINE_TRUSTED_PROXIES: 172.29.84.2

x-checks: &checks
  interval: 5s
  timeout: 3s
  retries: 3
  start_period: 120s

x-partyline: &partyline
  image: partyline:local
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 25s
  environment: *bus
  volumes:
    - data:/data
    - ./deploy/partyline.yaml:/etc/partyline.yaml:ro
  healthcheck:
    <<: *checks
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8082/readyz"]

x-core: &core
  <<: *partyline
  environment:
    <<: *bus
    PARTYLINE_DATABASE_URL: postgres://partyline:${POSTGRES_PASSWORD:?see docs/deploying.md}@postgres/partyline
    PARTYLINE_SECRET: ${PARTYLINE_SECRET:?see docs/deploying.md}
  depends_on:
    nats: { condition: service_healthy }
    postgres: { condition: service_healthy }

x-edge: &edge
  <<: *partyline
  depends_on:
    presence: { condition: service_healthy }

services:
  nats:
    image: nats:2-alpine
    restart: unless-stopped
    command: [nats-server, --user=partyline, "--pass=${NATS_PASSWORD:?see docs/deploying.md}", --http_port=8222]
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]

  postgres:
    image: postgres:17
    restart: unless-stopped
    # Each core process opens up to eleven.
    command: [postgres, -c, max_connections=300]
    shm_size: 256m
    environment:
      POSTGRES_USER: partyline
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?see docs/deploying.md}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      <<: *checks
      test: [CMD, pg_isready, --host=127.0.0.1, --username=partyline]

  balancer:
    image: haproxy:lts-alpine
    restart: unless-stopped
    command: [haproxy, -W, -db, -f, /etc/haproxy.cfg]
    volumes:
      - ./deploy/haproxy.cfg:/etc/haproxy.cfg:ro
    networks:
      default: { ipv4_address: 172.29.84.2 }
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8082/readyz"]
    ports:
      - ${PARTYLINE_HOST:-127.0.0.1}:5222:5222 # xmpp
      - ${PARTYLINE_HOST:-127.0.0.1}:5223:5223
      - ${PARTYLINE_HOST:-127.0.0.1}:5280:5280
      - ${PARTYLINE_HOST:-127.0.0.1}:5500:5500 # hotline
      - ${PARTYLINE_HOST:-127.0.0.1}:5501:5501
      - ${PARTYLINE_HOST:-127.0.0.1}:5502:5502
      - ${PARTYLINE_HOST:-127.0.0.1}:5503:5503
      - ${PARTYLINE_HOST:-127.0.0.1}:5498:5498
      - ${PARTYLINE_HOST:-127.0.0.1}:5497:5497
      - ${PARTYLINE_HOST:-127.0.0.1}:4111:4111 # nmdc
      - ${PARTYLINE_HOST:-127.0.0.1}:4112:4112
      - ${PARTYLINE_HOST:-127.0.0.1}:4661:4661 # ed2k
      - ${PARTYLINE_HOST:-127.0.0.1}:4663:4663
      - ${PARTYLINE_HOST:-127.0.0.1}:5190:5190 # oscar
      - ${PARTYLINE_HOST:-127.0.0.1}:1030:1030 # ws2017
      - ${PARTYLINE_HOST:-127.0.0.1}:2323:2323 # linechat
      - ${PARTYLINE_HOST:-127.0.0.1}:1338:1338 # pdu
      - ${PARTYLINE_HOST:-127.0.0.1}:1337:1337
      - ${PARTYLINE_HOST:-127.0.0.1}:4200:4200 # chat4200
      - ${PARTYLINE_HOST:-127.0.0.1}:12345:12345 # haw
      - ${PARTYLINE_HOST:-127.0.0.1}:12346:12346 # cs2620
      - ${PARTYLINE_HOST:-127.0.0.1}:8081:8081 # http

  admin:
    <<: *edge
    build: .
    command: [serve, admin]
    environment:
      <<: *bus
      PARTYLINE_ADMIN_TOKEN: ${PARTYLINE_ADMIN_TOKEN:?see docs/deploying.md}
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/readyz"]
    ports:
      - 127.0.0.1:8080:8080

  accounts: { <<: *core, command: [serve, accounts] }
  files: { <<: *core, command: [serve, files] }
  inbox: { <<: *core, command: [serve, inbox] }
  news: { <<: *core, command: [serve, news] }
  operators: { <<: *core, command: [serve, operators] }
  presence: { <<: *core, command: [serve, presence] }
  room: { <<: *core, command: [serve, room] }
  roster: { <<: *core, command: [serve, roster] }
  storage: { <<: *core, command: [serve, storage] }
  tracker: { <<: *core, command: [serve, tracker] }

  # Behind the balancer. Each of these can be scaled.
  xmpp: { <<: *edge, command: [serve, xmpp] }
  hotline: { <<: *edge, command: [serve, hotline] }
  nmdc: { <<: *edge, command: [serve, nmdc] }
  ed2k: { <<: *edge, command: [serve, ed2k] }
  oscar: { <<: *edge, command: [serve, oscar] }
  ws2017: { <<: *edge, command: [serve, ws2017] }
  linechat: { <<: *edge, command: [serve, linechat] }
  pdu: { <<: *edge, command: [serve, pdu] }
  chat4200: { <<: *edge, command: [serve, chat4200] }
  haw: { <<: *edge, command: [serve, haw] }
  cs2620: { <<: *edge, command: [serve, cs2620] }
  http: { <<: *edge, command: [serve, http] }

  # The balancer carries no UDP, so these publish their own ports and run once each.
  sip:
    <<: *edge
    command: [serve, sip]
    ports:
      - ${PARTYLINE_HOST:-127.0.0.1}:5060:5060
      - ${PARTYLINE_HOST:-127.0.0.1}:5060:5060/udp

  minichat:
    <<: *edge
    command: [serve, minichat]
    ports:
      - ${PARTYLINE_HOST:-127.0.0.1}:9001:9001/udp

  gonzo:
    <<: *edge
    command: [serve, gonzo]
    ports:
      - ${PARTYLINE_HOST:-127.0.0.1}:42070:42070
      - ${PARTYLINE_HOST:-127.0.0.1}:42069:42069/udp

  # The UDP ports of edges whose TCP ports are behind the balancer.
  datagrams:
    <<: *edge
    command: [serve, hotline, ed2k, pdu]
    ports:
      - ${PARTYLINE_HOST:-127.0.0.1}:5499:5499/udp
      - ${PARTYLINE_HOST:-127.0.0.1}:4665:4665/udp
      - ${PARTYLINE_HOST:-127.0.0.1}:1337:1337/udp

networks:
  default:
    ipam:
      config:
        - { subnet: 172.29.84.0/24, ip_range: 172.29.84.128/25 }

volumes:
  data:
  postgres:
