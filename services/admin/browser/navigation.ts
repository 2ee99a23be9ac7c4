// The one list of pages. Each has an icon, as an SVG path on a 24-unit square, and a shortcut key to press after `g`.

import type { Page } from './page.ts';
import { accountsPage } from './pages/accounts.ts';
import { auditPage } from './pages/audit.ts';
import { bansPage } from './pages/bans.ts';
import { clusterPage } from './pages/cluster.ts';
import { connectPage } from './pages/connect.ts';
import { directoryPage } from './pages/directory.ts';
import { eventsPage } from './pages/events.ts';
import { filesPage } from './pages/files.ts';
import { inspectorPage } from './pages/inspector.ts';
import { newsPage } from './pages/news.ts';
import { overviewPage } from './pages/overview.ts';
import { roomsPage } from './pages/rooms.ts';
import { sessionsPage } from './pages/sessions.ts';
import { tokensPage } from './pages/tokens.ts';

export interface Destination {
  title: string;
  key: string;
  page: Page;
  icon: string;
}

const to = (title: string, key: string, page: Page, icon: string): Destination => ({ title, key, page, icon });

export const SECTIONS: Record<string, Destination[]> = {
  Now: [
    to('Overview', 'o', overviewPage, 'M3 13h4l3-8 4 14 3-6h4'),
    to('Sessions', 's', sessionsPage, 'M4 5h16v11H4zM9 20h6M12 16v4'),
    to('Events', 'e', eventsPage, 'M13 3 5 14h6l-1 7 8-11h-6z'),
    to('Inspector', 'i', inspectorPage, 'M10.5 4a6.5 6.5 0 1 0 .01 0M15.5 15.5 21 21'),
    to('Connect', 'c', connectPage, 'M9 3v5M15 3v5M6 8h12v3a6 6 0 0 1-12 0zM12 17v4'),
  ],
  Community: [
    to('Accounts', 'a', accountsPage, 'M12 4a4 4 0 1 0 .01 0M4 21a8 6 0 0 1 16 0'),
    to('Rooms', 'r', roomsPage, 'M4 5h16v11H10l-4 4v-4H4z'),
    to('Files', 'f', filesPage, 'M3 5h7l2 3h9v11H3z'),
    to('News', 'n', newsPage, 'M5 4h14v16H5zM9 9h6M9 13h6M9 16.5h3'),
    to('Directory', 'd', directoryPage, 'M12 3a9 9 0 1 0 .01 0M3 12h18M12 3c-5 5-5 13 0 18 5-5 5-13 0-18'),
    to('Bans', 'b', bansPage, 'M12 3a9 9 0 1 0 .01 0M6 6l12 12'),
  ],
  Server: [
    to('Processes', 'p', clusterPage, 'M4 4h16v6H4zM4 14h16v6H4zM8 7h.01M8 17h.01'),
    to('Tokens', 't', tokensPage, 'M8 11a4.5 4.5 0 1 0 .01 0M11.5 12.5 20 4M16 8l3 3'),
    to('Audit', 'l', auditPage, 'M12 3a9 9 0 1 0 .01 0M12 7v5l3 3'),
  ],
};

export const DESTINATIONS = Object.values(SECTIONS).flat();

export function routeOf({ title }: Destination): string {
  return `/${title.toLowerCase()}`;
}
