import { expect, test } from 'vitest';
import { startTestServer } from '../support/server.ts';
import { useBrowser } from './browser.ts';

const visit = useBrowser();

test.each(['/', '/graphiql/'])(
  "a wrong password at %s opens no sign-in box of the browser's",
  async (path) => {
    await using server = await startTestServer({ adminPassword: 'silt and clay' });
    const user = await visit(server.url + path, { expected: /status of 40[13]/ });
    // Without a window there is no box to see, but the browser tells its tools of each that it would open.
    const tools = await user.page.context().newCDPSession(user.page);
    const prompts = [];
    tools.on('Fetch.requestPaused', ({ requestId }) =>
      tools.send('Fetch.continueRequest', { requestId }).catch(() => {}),
    );
    tools.on('Fetch.authRequired', ({ requestId, authChallenge }) => {
      prompts.push(authChallenge);
      return tools.send('Fetch.continueWithAuth', {
        requestId,
        authChallengeResponse: { response: 'CancelAuth' },
      });
    });
    await tools.send('Fetch.enable', { handleAuthRequests: true });
    const refused = user.page.waitForResponse((response) => response.status() === 401);

    await user.signIn('admin', 'wrong');

    await (await refused).finished();
    expect(await (await refused).allHeaders()).toHaveProperty('www-authenticate');
    expect(prompts).toEqual([]);
  },
);
