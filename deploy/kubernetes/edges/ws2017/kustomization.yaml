resources: [../../edge]
nameSuffix: -ws2017
labels:
  - { pairs: { app.kubernetes.io/component: ws2017 }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: chat, port: 1030 }
