import { readdirSync, readFileSync } from 'node:fs';
import { importProblem, importsOf } from './import-rules.ts';

const files = ['cli', 'libs', 'services']
  .flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`.replaceAll('\\', '/')),
  )
  .filter((path) => path.endsWith('.ts') && !path.includes('/generated/'));

const problems = files.flatMap((file) =>
  importsOf(readFileSync(file, 'utf8')).flatMap((specifier) => {
    const problem = importProblem(file, specifier);
    return problem ? `${file}: '${specifier}': ${problem}` : [];
  }),
);

console.log(problems.join('\n') || `The imports of ${files.length} files keep the rules.`);
process.exitCode = problems.length > 0 ? 1 : 0;
