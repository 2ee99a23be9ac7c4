resources: [../../edge]
nameSuffix: -ed2k
labels:
  - { pairs: { app.kubernetes.io/component: ed2k }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: server, port: 4661 }
          - { name: library, port: 4663 }
          - { name: server-udp, port: 4665, protocol: UDP }
      # One client's datagrams must keep reaching the same pod.
      - { op: add, path: /spec/sessionAffinity, value: ClientIP }
