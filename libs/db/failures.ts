import { unavailable } from '@partyline/bus';
import { Refusal } from '@partyline/model';
import { errorCode } from '@partyline/runtime';

// These are the codes of PostgreSQL, the system and Prisma for lost connections, shutdowns, deadlocks and a full pool.
const TRANSIENT_CODE =
  /^(08...|57P0.|40001|40P01|25P03|53300|E(CONN\w+|PIPE|TIMEDOUT|\w+UNREACH|NOTFOUND|AI_AGAIN)|P10(01|02|08|17)|P20(24|28|34|37))$/;
// These failures are transient too, but node-postgres gives them no code.
const TRANSIENT_MESSAGE =
  /Connection terminated|timeout exceeded when trying to connect|timeout expired|Query read timeout|not queryable|after calling end on the pool/;
// These codes mean a full disk, a read-only server and a failing disk.
const REFUSED_WRITE_CODE = /^(53100|25006|58030)$/;

function codesOf(error: unknown): string[] {
  const wrapped = error as { cause?: { originalCode?: string }; meta?: { driverAdapterError?: unknown } } | undefined;
  const inner = wrapped?.meta?.driverAdapterError;
  return [errorCode(error) ?? '', wrapped?.cause?.originalCode ?? '', ...(inner ? codesOf(inner) : [])];
}

/** Returns the refusal that a database failure amounts to, or undefined when the failure is a bug of ours. */
export function refusalFor(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error;
  const codes = codesOf(error);
  if (codes.some((code) => TRANSIENT_CODE.test(code)) || TRANSIENT_MESSAGE.test(String(error))) return unavailable();
  if (codes.some((code) => REFUSED_WRITE_CODE.test(code))) {
    return new Refusal('full', 'The server cannot store anything at the moment');
  }
  return undefined;
}

export function isUniqueViolation(error: unknown): boolean {
  return codesOf(error).some((code) => code === '23505' || code === 'P2002');
}
