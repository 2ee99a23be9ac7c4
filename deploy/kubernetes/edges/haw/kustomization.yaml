resources: [../../edge]
nameSuffix: -haw
labels:
  - { pairs: { app.kubernetes.io/component: haw }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: chat, port: 12345 }
