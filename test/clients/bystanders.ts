import { type Deployment, eventually, uniqueName } from '@partyline/testkit';
import type { TestClient } from './client.ts';
import { linechat } from './linechat.ts';
import { xmpp } from './xmpp.ts';

/** Two well-behaved people in the lobby, who must notice nothing of what a test does to the server. */
export class Bystanders {
  private constructor(
    readonly writer: TestClient,
    readonly reader: TestClient,
  ) {}

  static async enter(deployment: Deployment, readerName = uniqueName('reader')): Promise<Bystanders> {
    const writer = await linechat.connect(deployment, uniqueName('writer'), 0);
    return new Bystanders(writer, await xmpp.connect(deployment, readerName, 1));
  }

  /** Sends one line between the two, and resolves once it has arrived. */
  async chat(): Promise<void> {
    const line = uniqueName('Are you there? ');
    await this.writer.say?.(line);
    await eventually(() => {
      if (!this.reader.heard.some(({ text }) => text === line)) throw new Error('The bystanders cannot chat any more');
    });
    for (const { heard } of [this.writer, this.reader]) heard.length = 0;
  }

  /** Keeps them chatting for as long as `work` takes, and once more after it. */
  async chatDuring<Result>(work: Promise<Result>): Promise<Result> {
    const finished = work.then(
      () => true,
      () => true,
    );
    const pause = (): Promise<false> => new Promise((resolve) => setTimeout(resolve, 100, false));
    while (!(await Promise.race([finished, pause()]))) await this.chat();
    await this.chat();
    return work;
  }

  async leave(): Promise<void> {
    await Promise.all([this.writer.close(), this.reader.close()]);
  }
}
