export type { Endpoint } from '@partyline/model';
export {
  addressGroup,
  addressMatcher,
  hostAndPort,
  isEveryAddress,
  isLoopback,
  mayTellAddress,
  parseAddressRange,
  plainAddress,
  reachOf,
} from './addresses.ts';
export { type Certificate, loadCertificate } from './certificate.ts';
export { DataFolder } from './data-folder.ts';
export type { HealthReport } from './health.ts';
export type { LiveCertificate } from './live-certificate.ts';
export type { Log } from './log.ts';
export type { Meter, Metrics } from './metrics.ts';
export { monitoringPages, reportRegularly, serveMonitoringPages } from './monitoring.ts';
export { packagePath, packageVersion } from './package-root.ts';
export { openPort, PortInUse } from './ports.ts';
export { Runtime, type RuntimeOptions } from './runtime.ts';
export { Catalog } from './settings/catalog.ts';
export type { GeneralSettings } from './settings/general.ts';
export { type LoadedSettings, loadSettings, offsetPort } from './settings/load.ts';
export { settingsReference } from './settings/reference.ts';
export { type Section, type Setting, setting, type Values } from './settings/setting.ts';
export { errorCode, errorText, StartupError, withoutCredentials } from './startup-error.ts';
export { formatTable } from './table.ts';
export { decodeTextFile } from './text-file.ts';
export { TokenBucket, TokenBuckets } from './token-bucket.ts';
export { type WebFile, webFiles } from './web-files.ts';
