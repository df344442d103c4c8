import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { editors, newsroom } from './newsroom.ts';

const RIGHTS = ['read', 'history', 'propose'];

test.each([
  '_commitAdded { changes { after } }',
  '_proposalChanged { changes { after } }',
  'Story_updated { _history { commit { changes { after } } } }',
])('a running subscription to %s is answered under the rules of each event', async (field) => {
  const { admin, ann } = await newsroom([editors(RIGHTS)]);
  await using events = ann.subscribe(`subscription { ${field} }`);
  let round = 0;
  /** Proposals are followed only once the subscription has begun, so it writes until an event comes. */
  async function nextEvent() {
    let event;
    void events.next().then(({ value }) => (event = JSON.stringify(value)));
    while (!event) {
      const value = { ...(await admin.get('Story/2')), title: `round ${++round}`, slug: 'plain' };
      await (field.startsWith('_proposal')
        ? admin.proposals.submit('Story/2', 1, value)
        : admin.replace(value));
      await setImmediate();
    }
    return event;
  }
  expect(await nextEvent()).toContain('plain');

  const read = { ...editors().classes.Story.read, hide: ['slug'] };
  await admin.rules.set([editors(RIGHTS, { read })]);
  const event = await nextEvent();
  expect(event).toContain('round');
  expect(event).not.toContain('plain');
});
