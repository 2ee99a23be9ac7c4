export { Child } from './child.ts';
export { eventually } from './eventually.ts';
export { decodeChunks, decodeEveryWay } from './feeds.ts';
export { findNatsServer, NatsServer } from './nats-server.ts';
export { scratchDatabase, scratchFolder, uniqueName } from './scratch.ts';
export { errorsLogged, runPartyline, type ServerProcess, spawnServer } from './server-process.ts';
export { Cluster, Deployment, deployments, Stack } from './stack.ts';
export { ADMIN_TOKEN, PASSWORD, type TestSettings, testEnvironment } from './test-settings.ts';
export { endingIn, hex, Wire } from './wire.ts';
