import { readdirSync, readFileSync } from 'node:fs';
import { importCircles, importProblem, importsOf } from './import-rules.ts';

const files = ['cli', 'libs', 'services']
  .flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`.replaceAll('\\', '/')),
  )
  .filter((path) => path.endsWith('.ts') && !path.includes('/generated/'));

const sources = new Map(files.map((file) => [file, readFileSync(file, 'utf8')]));

const problems = [...sources].flatMap(([file, source]) =>
  importsOf(source).flatMap((specifier) => {
    const problem = importProblem(file, specifier);
    return problem ? `${file}: '${specifier}': ${problem}` : [];
  }),
);
for (const circle of importCircles(sources)) problems.push(`These imports form a circle: ${circle.join(' -> ')}`);

console.log(problems.join('\n') || `The imports of ${files.length} files keep the rules.`);
process.exitCode = problems.length > 0 ? 1 : 0;
