// Writes scenarios for SIPp, which does the parsing, the transactions and the digests itself.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child, PASSWORD, scratchFolder } from '@partyline/testkit';

const send = (lines: string[], attributes = ''): string =>
  `<send${attributes}><![CDATA[\n${lines.join('\n')}]]></send>`;

/** Returns the steps that send a request, take its challenge, and send it again with credentials. */
export function request(method: string, to: string, headers: string[], body = ''): string {
  const lines = (credentials: string[]): string[] => [
    `${method} sip:${method === 'REGISTER' ? '' : `${to}@`}localhost SIP/2.0`,
    'Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]',
    'From: <sip:[service]@localhost>;tag=1',
    `To: <sip:${to}@localhost>`,
    'Call-ID: [call_id]',
    `CSeq: [cseq] ${method}`,
    'Contact: <sip:[service]@[local_ip]:[local_port]>',
    ...credentials,
    ...headers,
    'Content-Length: [len]',
    '',
    body,
  ];
  const challenged = `${send(lines([]))}<recv response="401" auth="true"/>`;
  return `${challenged}${send(lines(['[authentication]']))}<recv response="200"/>`;
}

/** Returns the steps that receive a request. The run fails unless it matches `pattern`. */
export function receive(method: string, pattern: string): string {
  const check = `<ereg regexp="${pattern.replaceAll('<', '&lt;').replaceAll('>', '&gt;')}" search_in="msg" check_it="true" assign_to="seen"/>`;
  const copied = ['Via', 'From', 'To', 'Call-ID', 'CSeq'].map((name) => `[last_${name}:]`);
  const answer = send(['SIP/2.0 200 OK', ...copied, 'Content-Length: 0', '', '']);
  return `<recv request="${method}"><action>${check}</action></recv><Reference variables="seen"/>${answer}`;
}

export function startSipp(name: string, port: number, options: string[], steps: string[]): Child {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'steps.xml'), `<?xml version="1.0"?>\n<scenario name="steps">${steps.join('\n')}</scenario>`);
  const loopback = ['-i', '127.0.0.1', '-mi', '127.0.0.1', '-ci', '127.0.0.1', '-bind_local'];
  const account = ['-s', name, '-au', name, '-ap', PASSWORD];
  const once = ['-m', '1', '-nostdin', '-recv_timeout', '60000'];
  return new Child('sipp', [`127.0.0.1:${port}`, '-sf', 'steps.xml', ...loopback, ...account, ...once, ...options], {
    cwd,
  });
}
