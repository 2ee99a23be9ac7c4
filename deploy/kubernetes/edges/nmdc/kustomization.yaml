resources: [../../edge]
nameSuffix: -nmdc
labels:
  - { pairs: { app.kubernetes.io/component: nmdc }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: hub, port: 4111 }
          - { name: library, port: 4112 }
