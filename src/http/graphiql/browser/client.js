/** How the page talks to the server. */

/** The page may be under any base path; this file is always at `api/graphiql-assets/`. */
export const urlOf = (route, segments) =>
  new URL(`../../${route}/${segments.map(encodeURIComponent).join('/')}`, import.meta.url).href;

/** Where the browser can, a number is shown digit for digit as it was sent. */
const parseExactly = (text) =>
  JSON.parse(text, (_, value, { source } = {}) =>
    typeof value === 'number' && source && source !== String(value) ? JSON.rawJSON(source) : value,
  );

export function basicAuthorization({ user, password }) {
  return `Basic ${btoa(String.fromCodePoint(...new TextEncoder().encode(`${user}:${password}`)))}`;
}

/** Gives a result, or for a subscription an async iterator of them. Later headers win. */
export async function post(segments, operation, ...headerSets) {
  const headers = new Headers({
    'Content-Type': 'application/json',
    Accept: 'application/graphql-response+json, application/json',
  });
  for (const set of headerSets) {
    for (const [name, value] of Object.entries(set ?? {})) headers.set(name, value);
  }
  const request = { method: 'POST', headers, body: JSON.stringify(operation) };
  const response = await fetch(urlOf('api/graphql', segments), request);
  const isStream = response.headers.get('Content-Type')?.startsWith('text/event-stream');
  return isStream ? events(response.body) : parseExactly(await response.text());
}

function events(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = '';
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      for (;;) {
        const end = unread.indexOf('\n\n');
        if (end < 0) {
          const { value, done } = await reader.read();
          if (done) return { done };
          unread += value;
          continue;
        }
        const [, data] = /^event: ?next\ndata: ?([^\n]*)/m.exec(unread.slice(0, end)) ?? [];
        unread = unread.slice(end + 2);
        if (data) return { value: parseExactly(data), done: false };
      }
    },
    // The iterator is written by hand, because a generator would not stop until its next event.
    async return() {
      await reader.cancel();
      return { done: true };
    },
  };
}
