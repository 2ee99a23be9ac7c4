resources: [../../edge]
nameSuffix: -http
labels:
  - { pairs: { app.kubernetes.io/component: http }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: http, port: 8081 }
