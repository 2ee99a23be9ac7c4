apiVersion: v1
kind: Service
metadata:
  name: partyline
spec:
  selector: { app.kubernetes.io/name: partyline }
  ports:
    - { name: http, port: 8080 }
