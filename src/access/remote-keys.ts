/** The keys that an identity provider publishes. `jose` caches them; this spaces fetches that fail. */
import { createLocalJWKSet, createRemoteJWKSet, customFetch, type JSONWebKeySet } from 'jose';
import { RetryLaterError } from './refusals.ts';

const REFETCH_AFTER_MS = 5000;

export function remoteKeys(url: string, onFault: (cause: unknown) => void) {
  let retryAt = 0;
  return createRemoteJWKSet(new URL(url), {
    async [customFetch](href, init) {
      if (performance.now() >= retryAt) {
        try {
          return Response.json(await fetchKeys(href, init));
        } catch (cause) {
          retryAt = performance.now() + REFETCH_AFTER_MS;
          onFault(cause);
        }
      }
      const seconds = Math.max(1, Math.ceil((retryAt - performance.now()) / 1000));
      const message =
        "The token cannot be checked while the identity provider's keys are unavailable";
      throw new RetryLaterError('OVERLOADED', message, seconds);
    },
  });
}

/** Reads and checks the body too, so that an error page with status 200 counts as a failed fetch. */
async function fetchKeys(href: string, init: RequestInit): Promise<JSONWebKeySet> {
  const response = await fetch(href, init);
  const text = await response.text();
  if (response.status !== 200) throw new Error(`the key server answered ${response.status}`);
  return createLocalJWKSet(JSON.parse(text) as JSONWebKeySet).jwks();
}
