resources: [../../edge]
nameSuffix: -oscar
labels:
  - { pairs: { app.kubernetes.io/component: oscar }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: oscar, port: 5190 }
