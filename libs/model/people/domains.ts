/**
 * Replaces a former domain of this server in the addresses that a stored XML or JSON text holds. It looks only at
 * whole values that are an address, such as `'ann@old.example/home'`, so what people wrote in a sentence is kept.
 */
export function withDomain(text: string, former: string, domain: string): string {
  if (!text.includes(former)) return text;
  const old = former.replace(/[^\p{L}\p{N}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
  const address = new RegExp(
    `(^|['">])((?:[^\\s'"<>@/]{1,1023}@)?(?:conference\\.|upload\\.)?)${old}(?=$|[/'"<\\\\])`,
    'gu',
  );
  return text.replace(address, (_match, start: string, localPart: string) => start + localPart + domain);
}
