resources: [../../edge]
nameSuffix: -xmpp
labels:
  - { pairs: { app.kubernetes.io/component: xmpp }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: client, port: 5222 }
          - { name: tls, port: 5223 }
          - { name: web, port: 5280 }
