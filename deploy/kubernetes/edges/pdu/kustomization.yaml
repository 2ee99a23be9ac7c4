resources: [../../edge]
nameSuffix: -pdu
labels:
  - { pairs: { app.kubernetes.io/component: pdu }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: chat, port: 1338 }
          - { name: names, port: 1337 }
          - { name: names-udp, port: 1337, protocol: UDP }
      # One client's datagrams must keep reaching the same pod.
      - { op: add, path: /spec/sessionAffinity, value: ClientIP }
