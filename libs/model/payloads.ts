// Parts that messages, statuses, rooms and files all carry.

/** What a protocol can say and the model has no field for, by protocol name. Only edges of that protocol read it. */
export type Native = Record<string, string>;

/** A text in one language. */
export interface Wording {
  text: string;
  lang?: string;
}
