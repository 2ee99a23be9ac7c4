import { packagePath } from '@partyline/runtime';
import { Child } from './child.ts';
import { type TestSettings, testEnvironment } from './test-settings.ts';

export type Ports = Record<string, number>;

/** Runs the built `partyline` command. `node` is the program that runs it, with any flags. */
export function runPartyline(args: string[], settings: TestSettings, node: string[] = [process.execPath]): Child {
  const [command = '', ...flags] = node;
  const env = { PATH: process.env.PATH, ...testEnvironment(settings) };
  return new Child(command, [...flags, packagePath('dist', 'partyline.js'), ...args], {
    env,
    cwd: packagePath('dist'),
  });
}

export interface ServerProcess {
  child: Child;
  /** The ports that the process opened, by their names in the start-up table. */
  ports: Ports;
}

export async function spawnServer(services: string[], settings: TestSettings, node?: string[]): Promise<ServerProcess> {
  const child = runPartyline(['serve', ...services], settings, node);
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
