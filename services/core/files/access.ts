import { FILE_RIGHTS, type FileActor, type FileRight, isGuest, Refusal } from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import type { Settings } from './settings.ts';

type Level = Settings['guestAccess'];

const RIGHTS_AT: Record<Level, FileRight[]> = {
  none: [],
  download: ['list', 'download'],
  upload: ['list', 'download', 'upload', 'attach'],
};

/** The words that complete "You may not ..." for each right. */
const ACTIONS: Record<FileRight, string> = {
  list: 'list files',
  download: 'download files',
  upload: 'upload files',
  uploadAnywhere: 'upload outside upload folders and drop boxes',
  viewDropBoxes: 'look into drop boxes',
  createFolder: 'create folders',
  makeAlias: 'make aliases',
  commentFile: 'comment on files',
  commentFolder: 'comment on folders',
  renameFile: 'rename files',
  renameFolder: 'rename folders',
  moveFile: 'move files',
  moveFolder: 'move folders',
  deleteFile: 'delete files',
  deleteFolder: 'delete folders',
  attach: 'send files',
};

/** One actor's rights over files, and the quota that their uploads count against. */
export class Access {
  readonly rights: FileRight[];
  /** The key under which the actor's quota and unfinished uploads are kept. Guests from one address share it. */
  readonly owner: string;
  readonly hasQuota: boolean;

  constructor({ user, rights, address }: FileActor, levels: Record<'guest' | 'member', Level>) {
    const own = user.rights && FILE_RIGHTS.filter((right) => user.rights?.includes(right));
    this.rights = rights ?? own ?? (user.role === 'operator' ? [...FILE_RIGHTS] : RIGHTS_AT[levels[user.role]]);
    this.owner = isGuest(user) ? `guests at ${address ? addressGroup(address) : 'no known address'}` : user.id;
    this.hasQuota = user.role !== 'operator';
  }

  get seesHidden(): boolean {
    return this.rights.includes('viewDropBoxes');
  }

  require(right: FileRight): void {
    if (!this.rights.includes(right)) throw new Refusal('forbidden', `You may not ${ACTIONS[right]}`);
  }
}
