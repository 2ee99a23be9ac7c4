import { defineConfig } from 'prisma/config';

// Prisma insists on finding its native schema engine even for commands that never run it. Any
// executable will do for those. Migrations go through `npm run migration` and need no engine.
if (['generate', 'validate', 'format'].some((command) => process.argv.includes(command))) {
  process.env.PRISMA_SCHEMA_ENGINE_BINARY ??= process.execPath;
}

export default defineConfig({ schema: 'prisma/schema', migrations: { path: 'prisma/migrations' } });
