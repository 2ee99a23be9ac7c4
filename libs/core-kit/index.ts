export { acceptMessage, acceptNative, acceptRemark, acceptStatus, checkSize, storable } from './content.ts';
export { Core, type CoreService, defineCoreService } from './core.ts';
export { gathered } from './gathered.ts';
export type { Handlers, LaneService } from './lane-service.ts';
export { type Findable, lookUp } from './look-up.ts';
export { idCursor, isUuid, LOG_PAGE_SIZE, pageSize, readHistory, toLogPage, toPage } from './paging.ts';
export { reapDepartedUsers, reapEndedLeases } from './reapers.ts';
export { Sealer } from './sealer.ts';
