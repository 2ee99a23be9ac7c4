resources: [../process]
nameSuffix: -core
labels:
  - { pairs: { app.kubernetes.io/component: core }, includeSelectors: true }
patches:
  - target: { kind: Deployment }
    patch: |-
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: PARTYLINE_SECRET, valueFrom: { secretKeyRef: { name: partyline, key: PARTYLINE_SECRET } } }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: POSTGRES_PASSWORD, valueFrom: { secretKeyRef: { name: partyline, key: POSTGRES_PASSWORD } } }
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: { name: PARTYLINE_DATABASE_URL, value: "postgres://partyline:$(POSTGRES_PASSWORD)@postgres/partyline" }
  - target: { kind: HorizontalPodAutoscaler }
    patch: |-
      - { op: replace, path: /spec/minReplicas, value: 2 }
