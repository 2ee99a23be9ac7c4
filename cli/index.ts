export { chooseServices, startServices } from './server.ts';
export { catalog } from './services.ts';
