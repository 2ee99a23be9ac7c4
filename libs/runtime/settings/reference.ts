import type { Catalog, Entry } from './catalog.ts';

const INTRODUCTION = `# Settings

A flag beats the environment, which beats the settings file, which beats the default. The setting
\`xmpp.requireTls\` is the flag \`--xmpp-require-tls off\`, the variable \`PARTYLINE_XMPP_REQUIRE_TLS\`,
and in the file:

\`\`\`yaml
xmpp:
  requireTls: off
\`\`\`

The file is \`partyline.yaml\` or \`partyline.yml\` in the working folder, or the one named by \`--config\` or
\`PARTYLINE_CONFIG\`. Start-up names the file that it read. \`sip: off\` is short for \`sip.enabled: off\`.
A wrong or unknown setting stops start-up. The port offset moves default ports, not ones that you set,
and after 65535 goes on from 1024. Port 0 takes any free port. \`partyline settings\` prints this page.
`;

function shownDefault({ setting }: Entry): string {
  if (setting.shownDefault) return setting.shownDefault;
  if (typeof setting.fallback === 'boolean') return setting.fallback ? '`on`' : '`off`';
  return String(setting.fallback) === '' ? 'none' : `\`${setting.fallback}\``;
}

/** Returns the reference page of all settings, in Markdown. */
export function settingsReference({ entries }: Catalog): string {
  const tables = [...new Set(entries.map(({ section }) => section))].map((section) => {
    const rows = entries
      .filter((entry) => entry.section === section)
      .map(
        (entry) => `| \`${entry.path}\` | \`${entry.variable}\` | ${shownDefault(entry)} | ${entry.setting.meaning} |`,
      );
    const header = '| Setting | Variable | Default | Meaning |\n| --- | --- | --- | --- |';
    return `## ${section ?? 'General'}\n\n${header}\n${rows.join('\n')}\n`;
  });
  return [INTRODUCTION, ...tables].join('\n');
}
