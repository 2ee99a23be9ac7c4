resources: [../../edge]
nameSuffix: -hotline
labels:
  - { pairs: { app.kubernetes.io/component: hotline }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: chat, port: 5500 }
          - { name: transfer, port: 5501 }
          - { name: tunnel, port: 5502 }
          - { name: tunnel-transfer, port: 5503 }
          - { name: tracker, port: 5498 }
          - { name: tracker-tunnel, port: 5497 }
          - { name: tracker-udp, port: 5499, protocol: UDP }
      # The two connections of an HTTP tunnel must reach the same pod.
      - { op: add, path: /spec/sessionAffinity, value: ClientIP }
