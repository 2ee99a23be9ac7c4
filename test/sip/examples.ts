// The example documents of RFC 3863 and RFC 3922, by section.

const PIDF = 'urn:ietf:params:xml:ns:pidf';
const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

export const OPEN = '<status><basic>open</basic></status>';

export function pidf(user: string, content: string, namespaces = `xmlns:im="${PIDF}:im"`): string {
  return `${DECLARATION}<presence xmlns="${PIDF}" ${namespaces} entity="pres:${user}">${content}</presence>`;
}

function prefixed(content: string, namespaces = ''): string {
  const elements = content.replace(/<(\/?)(\w+[ >])/g, '<$1impp:$2');
  return `${DECLARATION}<impp:presence xmlns:impp="${PIDF}" ${namespaces} entity="pres:someone@example.com">${elements}</impp:presence>`;
}

const SIMPLE = `<tuple id="sg89ae">${OPEN}<contact priority="0.8">tel:+09012345678</contact></tuple>`;
const MY_TAG = '<myex:mytag>My extended presentity information</myex:mytag>';

export const RFC_3863 = {
  '4.2.2, prefixed': prefixed(SIMPLE),
  '4.2.2, default': pidf('someone@example.com', SIMPLE, ''),
  '4.2.4': pidf(
    'someone@example.com',
    `<tuple id="ub93s3">
      <status><basic>open</basic><local:location>home</local:location></status>
      <contact>im:someone@example.com</contact>
    </tuple>`,
    'xmlns:local="urn:example-com:pidf-status-type"',
  ),
  '4.3.1': pidf(
    'someone@example.com',
    `<tuple id="bs35r9">
      <status><basic>open</basic><im:im>busy</im:im><myex:location>home</myex:location></status>
      <contact priority="0.8">im:someone@mobilecarrier.net</contact>
      <note xml:lang="en">Don't Disturb Please!</note>
      <note xml:lang="fr">Ne derangez pas, s'il vous plait</note>
      <timestamp>2001-10-27T16:49:29Z</timestamp>
    </tuple>
    <tuple id="eg92n8">${OPEN}<contact priority="1.0">mailto:someone@example.com</contact></tuple>
    <note>I'll be in Tokyo next week</note>`,
    `xmlns:im="${PIDF}:im" xmlns:myex="http://id.example.com/presence/"`,
  ),
  '4.3.2': prefixed(
    `<tuple id="ck38g9">
      ${OPEN}<myex:mytupletag>Extended value in tuple</myex:mytupletag>
      <contact priority="0.65">tel:+09012345678</contact>
    </tuple>
    <tuple id="md66je">${OPEN}<contact priority="1.0">
      im:someone@mobilecarrier.net</contact>
    </tuple>${MY_TAG}`,
    'xmlns:myex="http://id.example.com/presence/"',
  ),
  '4.3.3': prefixed(
    `<tuple id="tj25ds">
      ${OPEN}
      <myex:complexExtension>
        <myex:ex1 impp:mustUnderstand="1">val1</myex:ex1><myex:ex2>val2</myex:ex2>
      </myex:complexExtension>
      <contact priority="0.725">tel:+09012345678</contact>
    </tuple>${MY_TAG}`,
    'xmlns:myex="http://id.mycompany.com/presence/"',
  ),
};
