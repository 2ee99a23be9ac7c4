apiVersion: v1
kind: Service
metadata:
  name: partyline
spec:
  type: LoadBalancer
  # Keeps the client's address, on which bans and limits depend.
  externalTrafficPolicy: Local
  selector: { app.kubernetes.io/name: partyline }
  ports: []
