resources: [../process, service.yaml]
nameSuffix: -admin
labels:
  - { pairs: { app.kubernetes.io/component: admin }, includeSelectors: true }
patches:
  - target: { kind: Deployment }
    patch: |-
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: PARTYLINE_ADMIN_TOKEN, valueFrom: { secretKeyRef: { name: partyline, key: PARTYLINE_ADMIN_TOKEN } } }
      - { op: replace, path: /spec/template/spec/containers/0/ports/0/containerPort, value: 8080 }
