apiVersion: apps/v1
kind: Deployment
metadata:
  name: partyline
spec:
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: partyline }
  template:
    metadata:
      labels: { app.kubernetes.io/name: partyline }
    spec:
      # Service links would set PARTYLINE_* variables, which are not settings and would stop start-up.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: partyline }
      containers:
        - name: partyline
          image: partyline
          args: [serve, $(SERVICE)]
          envFrom:
            - secretRef: { name: partyline-s3 }
          env:
            - name: SERVICE
              valueFrom:
                fieldRef: { fieldPath: "metadata.labels['app.kubernetes.io/component']" }
            - { name: NATS_PASSWORD, valueFrom: { secretKeyRef: { name: partyline, key: NATS_PASSWORD } } }
            - { name: PARTYLINE_NATS_URL, value: "nats://partyline:$(NATS_PASSWORD)@nats:4222" }
            - { name: PARTYLINE_CONFIG, value: /etc/partyline/partyline.yaml }
          ports:
            - { name: health, containerPort: 8082 }
          startupProbe:
            httpGet: { path: /healthz, port: health }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: health }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: health }
            periodSeconds: 3
            timeoutSeconds: 3
          lifecycle:
            # Time for the balancer to stop sending new clients here.
            preStop:
              exec: { command: [sleep, "10"] }
          resources:
            requests: { cpu: 100m, memory: 160Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: settings, mountPath: /etc/partyline }
            - { name: data, mountPath: /data }
      volumes:
        - { name: settings, configMap: { name: settings } }
        - { name: data, emptyDir: {} }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: partyline
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: partyline }
  minReplicas: 1
  maxReplicas: 10
  metrics:
    # A process uses one core at most, so the target is a share of that and not of the request.
    - type: Resource
      resource:
        name: cpu
        target: { type: AverageValue, averageValue: 600m }
  behavior:
    # Stopping an edge disconnects its users.
    scaleDown:
      stabilizationWindowSeconds: 1800
      policies:
        - { type: Pods, value: 1, periodSeconds: 600 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: partyline
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: partyline }
