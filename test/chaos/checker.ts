// Judges what users wrote and heard against the promises. It knows nothing of the server.

/** One connection's record. Every text is unique. */
export interface Transcript {
  name: string;
  /** An account's messages wait for its next connection. */
  isAccount: boolean;
  echoes: boolean;
  said: string[];
  told: { to: string; text: string }[];
  /** How many of each the server has acknowledged. */
  acknowledged: { said: number; told: number };
  heardInRoom: string[];
  heardDirectly: string[];
}

export interface History {
  /** The room's messages as they are stored. */
  log: string[];
  transcripts: Transcript[];
}

/** Each broken promise, as a sentence. */
export function violations({ log, transcripts }: History): string[] {
  const found = [
    ...transcripts.map((writer) => unstored(writer, log)),
    ...transcripts.map((reader) => misheardRoom(reader, log)),
    ...transcripts.flatMap((reader) => transcripts.map((writer) => misheardDirect(reader, writer))),
    ...transcripts.map((writer) => undelivered(writer, transcripts)),
  ];
  return found.filter((sentence) => sentence !== undefined);
}

/** Undefined when `run` is an unbroken stretch of `whole`. */
function firstBreak(run: string[], whole: string[], start = whole.indexOf(run[0] ?? '')): string | undefined {
  const at = run.findIndex((text, index) => start < 0 || text !== whole[start + index]);
  return at < 0 ? undefined : `"${run[at]}" where "${(start >= 0 && whole[start + at]) || 'nothing'}" was due`;
}

function unstored({ name, said, acknowledged }: Transcript, log: string[]): string | undefined {
  const own = new Set(said);
  const stored = log.filter((text) => own.has(text));
  const broken = firstBreak(stored, said, 0);
  if (broken) return `Of ${name}'s messages, the log has ${broken}`;
  return stored.length < acknowledged.said ? `"${said[stored.length]}" was acknowledged and is lost` : undefined;
}

function misheardRoom({ name, echoes, said, heardInRoom }: Transcript, log: string[]): string | undefined {
  const unheard = new Set(echoes ? [] : said);
  const broken = firstBreak(
    heardInRoom,
    log.filter((text) => !unheard.has(text)),
  );
  return broken && `In the room, ${name} heard ${broken}`;
}

function misheardDirect(reader: Transcript, writer: Transcript): string | undefined {
  const all = new Set(writer.told.map(({ text }) => text));
  const due = writer.told.flatMap(({ to, text }) => (to === reader.name ? text : []));
  const heard = reader.heardDirectly.filter((text) => all.has(text));
  const broken = firstBreak(heard, due, reader.isAccount ? undefined : 0);
  return broken && `From ${writer.name}, ${reader.name} got ${broken}`;
}

function undelivered({ told, acknowledged }: Transcript, transcripts: Transcript[]): string | undefined {
  const accounts = transcripts.filter(({ isAccount }) => isAccount);
  const names = new Set(accounts.map(({ name }) => name));
  const heard = new Set(accounts.flatMap(({ heardDirectly }) => heardDirectly));
  const lost = told.slice(0, acknowledged.told).find(({ to, text }) => names.has(to) && !heard.has(text));
  return lost && `"${lost.text}" was acknowledged and never reached ${lost.to}`;
}
