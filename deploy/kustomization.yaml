# kubectl apply -k deploy, after the steps in docs/deploying.md.
namespace: partyline

images:
  - { name: partyline, newName: partyline, newTag: local }

configMapGenerator:
  - { name: settings, files: [partyline.yaml] }

resources:
  - kubernetes/network-policies.yaml
  - kubernetes/nats.yaml
  - kubernetes/postgres.yaml
  - kubernetes/core
  - kubernetes/admin
  # Leave out the protocols that you do not want. Gonzo is missing because it works only on a LAN.
  - kubernetes/edges/xmpp
  - kubernetes/edges/sip
  - kubernetes/edges/hotline
  - kubernetes/edges/nmdc
  - kubernetes/edges/ed2k
  - kubernetes/edges/oscar
  - kubernetes/edges/ws2017
  - kubernetes/edges/linechat
  - kubernetes/edges/pdu
  - kubernetes/edges/chat4200
  - kubernetes/edges/haw
  - kubernetes/edges/cs2620
  - kubernetes/edges/minichat
  - kubernetes/edges/http
