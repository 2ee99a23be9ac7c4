# What every edge adds to a process. Those in ../edges add a name and ports.
resources: [../process, service.yaml]
labels:
  - { pairs: { partyline/tier: edge }, includeSelectors: true }
patches:
  - target: { kind: Deployment }
    patch: |-
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: PARTYLINE_TLS_CERTIFICATE, value: /etc/tls/tls.crt }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: PARTYLINE_TLS_KEY, value: /etc/tls/tls.key }
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: { name: tls, mountPath: /etc/tls }
      - op: add
        path: /spec/template/spec/volumes/-
        value: { name: tls, secret: { secretName: partyline-tls } }
