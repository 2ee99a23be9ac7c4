resources: [../../edge]
nameSuffix: -minichat
labels:
  - { pairs: { app.kubernetes.io/component: minichat }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: chat, port: 9001, protocol: UDP }
      # One client's datagrams must keep reaching the same pod.
      - { op: add, path: /spec/sessionAffinity, value: ClientIP }
