resources: [../../edge]
nameSuffix: -sip
labels:
  - { pairs: { app.kubernetes.io/component: sip }, includeSelectors: true }
patches:
  - target: { kind: Service }
    patch: |-
      - op: replace
        path: /spec/ports
        value:
          - { name: sip, port: 5060 }
          - { name: sip-udp, port: 5060, protocol: UDP }
      # One client's datagrams must keep reaching the same pod.
      - { op: add, path: /spec/sessionAffinity, value: ClientIP }
