import { randomBytes } from 'node:crypto';
import { link, mkdir, open, readFile, rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { errorCode, errorText, StartupError } from './startup-error.ts';

/** The folder in which the server keeps the files that it generates. It is created on first use. */
export class DataFolder {
  readonly root: string;

  constructor(path: string) {
    this.root = resolve(path);
  }

  path(name: string): string {
    return join(this.root, name);
  }

  /**
   * Returns the content of a file that only its owner can read, and creates it with `make` if it is missing. Processes
   * that race to create it all get the same content.
   */
  async keep(name: string, make: () => string | Promise<string>): Promise<string> {
    const path = this.path(name);
    try {
      return await readFile(path, 'utf8').catch(async (error) => {
        if (errorCode(error) !== 'ENOENT') throw error;
        await this.#createOnce(path, await make());
        return readFile(path, 'utf8');
      });
    } catch (error) {
      throw new StartupError(
        `Cannot use the data folder ${this.root}: ${errorText(error)}. Choose another with --data.`,
      );
    }
  }

  async randomSecret(name: string): Promise<string> {
    return (await this.keep(name, () => `${randomBytes(32).toString('hex')}\n`)).trim();
  }

  async #createOnce(path: string, content: string): Promise<void> {
    await mkdir(this.root, { recursive: true, mode: 0o700 });
    const draft = `${path}.${randomBytes(6).toString('hex')}`;
    const file = await open(draft, 'wx', 0o600);
    try {
      await file.writeFile(content);
      await file.sync();
      // Unlike a rename, a link never replaces what another process made first.
      await link(draft, path);
    } catch (error) {
      if (errorCode(error) !== 'EEXIST') throw error;
    } finally {
      await file.close();
      await rm(draft);
    }
  }
}
