import { packagePath } from '@partyline/runtime';
import { Child } from './child.ts';
import { type TestSettings, testEnvironment } from './test-settings.ts';

export type Ports = Record<string, number>;

/** The built `partyline` command. */
export function runPartyline(args: string[], settings: TestSettings, nodeFlags: string[] = []): Child {
  const env = { PATH: process.env.PATH, ...testEnvironment(settings) };
  return new Child(process.execPath, [...nodeFlags, packagePath('dist', 'partyline.js'), ...args], {
    env,
    cwd: packagePath('dist'),
  });
}

export interface ServerProcess {
  child: Child;
  /** By the names in the start-up table. */
  ports: Ports;
}

export async function spawnServer(
  services: string[],
  settings: TestSettings,
  nodeFlags?: string[],
): Promise<ServerProcess> {
  const child = runPartyline(['serve', ...services], settings, nodeFlags);
  try {
    const [line] = await child.printed(/^\{.*"msg":"ready"\}$/m);
    return { child, ports: JSON.parse(line).ports };
  } catch (error) {
    await child.stop();
    throw error;
  }
}

export function errorsLogged(log: string): string[] {
  return log.split('\n').filter((line) => /^\{"level":[56]0/.test(line));
}
