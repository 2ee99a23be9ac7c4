resources: [../../edge]
nameSuffix: -linechat
labels:
  - { pairs: { app.kubernetes.io/component: linechat }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: chat, port: 2323 }
