resources: [../../edge]
nameSuffix: -cs2620
labels:
  - { pairs: { app.kubernetes.io/component: cs2620 }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: chat, port: 12346 }
