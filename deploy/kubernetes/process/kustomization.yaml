# What every Partyline process has in common.
resources: [process.yaml]
