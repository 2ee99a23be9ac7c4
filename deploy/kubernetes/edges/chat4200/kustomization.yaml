resources: [../../edge]
nameSuffix: -chat4200
labels:
  - { pairs: { app.kubernetes.io/component: chat4200 }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: chat, port: 4200 }
