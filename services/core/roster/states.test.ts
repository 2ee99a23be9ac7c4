import { describe, expect, test } from 'vitest';
import { inbound, outbound } from './states.ts';

// RFC 6121, tables 2 to 9. `>` marks a step that is routed or delivered, and `=` no change of state.
const OUTBOUND = `
               subscribe     unsubscribe  subscribed  unsubscribed
  none         >none+out     >=           =           =
  none+out     >=            >none        =           =
  none+in      >none+out+in  >=           >from       >none
  none+out+in  >=            >none+in     >from+out   >none+out
  to           >=            >none        =           =
  to+in        >=            >none+in     >both       >to
  from         >from+out     >=           =           >none
  from+out     >=            >from        =           >none+out
  both         >=            >from        =           >to`;

const INBOUND = `
               subscribe     unsubscribe  subscribed  unsubscribed
  none         >none+in      =            =           =
  none+out     >none+out+in  =            >to         >none
  none+in      =             >none        =           =
  none+out+in  =             >none+out    >to+in      >none+in
  to           >to+in        =            =           >none
  to+in        =             >to          =           >none+in
  from         =             >none        =           =
  from+out     =             >none+out    >both       >from
  both         =             >to          =           >from`;

function cells(table) {
  const [steps, ...rows] = table
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/ +/));
  return rows.flatMap(([state, ...results]) =>
    results.map((result, index) => {
      const next = result.replace('>', '').replace('=', state);
      return [state, steps[index], { state: next, passes: result.startsWith('>') }];
    }),
  );
}

describe.each([
  ['outbound', outbound, OUTBOUND],
  ['inbound', inbound, INBOUND],
])('%s', (_direction, transition, table) => {
  test.each(cells(table))('in %s, %s gives %o', (state, step, expected) => {
    expect(transition(state, step)).toEqual(expected);
  });
});
