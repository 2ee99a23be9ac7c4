// The shape of every edge's table of requests, and the checks that its rows ask for.
//
// An edge keeps a connection's state as one union, told apart by `stage`. Each row says in which stage its request is
// allowed and which right it takes, so that no handler can forget to check. A protocol adds columns of its own with
// `Handler<…> & { … }`, and checks those in its `dispatch` function.

import { type GeneralRight, type Refusal, type RightsHolder, requireRight } from '@partyline/model';

interface Staged {
  stage: string;
}

export type Handle<Client, Request, State> = (client: Client, request: Request, state: State) => void | Promise<void>;

/** A row for one stage is given the state of that stage. A row for several, or for `any`, is given the whole union. */
export type Handler<Client, Request, State extends Staged> = { right?: GeneralRight } & (
  | {
      [Stage in State['stage']]: { stage: Stage; handle: Handle<Client, Request, State & { stage: Stage }> };
    }[State['stage']]
  | { stage: 'any' | readonly State['stage'][]; handle: Handle<Client, Request, State> }
);

interface Caller<State> {
  state: State;
  /** It is undefined before the login. A row that names a right is then out of turn. */
  user: RightsHolder | undefined;
  /** Returns the protocol's refusal of a request that comes in the wrong stage. */
  outOfTurn(): Refusal;
}

/** Makes the checks that a row asks for, and returns its function. Throws a refusal if a check fails. */
export function admit<Client, Request, State extends Staged>(
  { stage, right, handle }: Handler<Client, Request, State>,
  { state, user, outOfTurn }: Caller<State>,
): Handle<Client, Request, State> {
  const inTurn = typeof stage === 'string' ? stage === 'any' || stage === state.stage : stage.includes(state.stage);
  if (!inTurn) throw outOfTurn();
  if (right) {
    if (!user) throw outOfTurn();
    requireRight(user, right);
  }
  // The stage has been checked, so the state is the one that this row was written for.
  return handle as Handle<Client, Request, State>;
}
