# Settings that every container gets, under Compose and under Kubernetes. docs/settings.md lists them all.

domain: localhost

# Behind a balancer, the server cannot see which address a client dialled.
publicHost: 127.0.0.1
