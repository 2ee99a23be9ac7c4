// strophe.js in Chromium and @xmpp/client in Node. Each connects, logs in and carries stanzas in its own way.

import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { type Deployment, PASSWORD } from '@partyline/testkit';
import type { Browser, Page } from 'playwright-core';
import { parseTag, ScriptedXmpp, type Tag } from '../../clients/xmpp-raw.ts';
import { openPage } from './chromium.ts';

const require = createRequire(import.meta.url);
const STROPHE = join(dirname(require.resolve('strophe.js/package.json')), 'dist', 'strophe.umd.min.js');

const inClientNamespace = (xml: string): string => xml.replace(/^<\w+(?![^>]*xmlns=)/, "$& xmlns='jabber:client'");

abstract class LibraryXmpp extends ScriptedXmpp {
  /** Logs out as the library does. */
  abstract stop(): Promise<void>;

  open(): Promise<Tag> {
    throw new Error('The library opens its streams itself');
  }
}

/** This function's source is evaluated in the browser page. */
const STROPHE_LOGIN = `(url, jid, password) => new Promise((resolve, reject) => {
  const connection = (window.connection = new Strophe.Connection(url));
  const { CONNECTED, DISCONNECTED, CONNFAIL, AUTHFAIL, ERROR } = Strophe.Status;
  connection.connect(jid, password, (status, condition) => {
    if ([CONNFAIL, AUTHFAIL, ERROR].includes(status)) reject(new Error(status + ' ' + condition));
    if (status === DISCONNECTED) window.disconnected = true;
    if (status !== CONNECTED) return;
    connection.addHandler((stanza) => {
      report(new XMLSerializer().serializeToString(stanza));
      if (stanza.getAttribute('type') === 'set') connection.send($iq({ type: 'result', id: stanza.getAttribute('id') }));
      return true;
    });
    resolve(connection.jid);
  });
})`;

export class Strophe extends LibraryXmpp {
  #sending: Promise<unknown> = Promise.resolve();

  private constructor(private readonly page: Page) {
    super();
  }

  static async logIn(browser: Browser, url: string, name: string): Promise<Strophe> {
    // The page's origin differs from the server's, as a web client's would.
    const { page } = await openPage(browser, `http://localhost:${new URL(url).port}/http-bind`);
    const client = new Strophe(page);
    await page.exposeFunction('report', (xml: string) => client.receive(parseTag(xml)));
    await page.addScriptTag({ path: STROPHE });
    client.jid = await page.evaluate(`(${STROPHE_LOGIN})(...${JSON.stringify([url, `${name}@localhost`, PASSWORD])})`);
    return client;
  }

  send(xml: string): void {
    const script = `connection.send(Strophe.toElement(${JSON.stringify(inClientNamespace(xml))}))`;
    this.#sending = this.#sending.then(() => this.page.evaluate(script));
  }

  async stop(): Promise<void> {
    await this.#sending;
    await this.page.evaluate('connection.disconnect()');
    await this.page.waitForFunction('window.disconnected');
    await this.page.close();
  }

  close(): void {
    void this.page.close();
  }
}

interface Entity {
  on(event: 'stanza' | 'error', listener: (value: object) => void): void;
  start(): Promise<object>;
  stop(): Promise<void>;
  send(element: object): Promise<void>;
  iqCallee: { set(ns: string, name: string, handler: () => boolean): void };
  /** The library's wrapper, around a socket of Node or of `ws`. */
  socket: { socket: { destroy?(): void; terminate?(): void } };
}

export class XmppJs extends LibraryXmpp {
  /** The errors that the library has reported. */
  readonly errors: object[] = [];

  private constructor(readonly entity: Entity) {
    super();
    entity.on('stanza', (stanza) => this.receive(parseTag(inClientNamespace(String(stanza)))));
    entity.on('error', (error) => this.errors.push(error));
    entity.iqCallee.set('jabber:iq:roster', 'query', () => true);
  }

  static async logIn(service: string, username: string): Promise<XmppJs> {
    const client = new XmppJs(
      require('@xmpp/client').client({ service, domain: 'localhost', username, password: PASSWORD }),
    );
    client.jid = String(await client.entity.start());
    return client;
  }

  send(xml: string): void {
    this.entity.send(require('ltx').parse(xml)).catch((error) => this.errors.push(error));
  }

  stop(): Promise<void> {
    return this.entity.stop();
  }

  close(): void {
    const { socket } = this.entity.socket;
    socket.destroy?.();
    socket.terminate?.();
  }
}

export function serviceUrl(deployment: Deployment, scheme: 'xmpp' | 'xmpps' | 'ws' | 'http', replica: number): string {
  const port = deployment.port({ xmpp: 'xmpp', xmpps: 'xmpp-tls', ws: 'xmpp-web', http: 'xmpp-web' }[scheme], replica);
  const path = { xmpp: '', xmpps: '', ws: '/xmpp-websocket', http: '/http-bind' }[scheme];
  return `${scheme}://127.0.0.1:${port}${path}`;
}
