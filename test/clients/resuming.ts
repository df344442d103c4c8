interface Sink {
  next(result: { data?: unknown; errors?: unknown; extensions?: { cursor?: string } }): void;
  error(error: unknown): void;
  complete(): void;
}

interface Client {
  subscribe(request: { query: string; extensions?: object | null }, sink: Sink): () => void;
}

/** Whether the server said no, so that asking again would not help. */
function isRefusal(error: unknown): boolean {
  if (Array.isArray(error)) return !/OVERLOADED|STORAGE_FAILURE/.test(error[0].extensions?.code);
  const { code = 0, response } = error as { code?: number; response?: Response };
  if (response) return response.status < 500 && response.status !== 429;
  return code >= 4400 && code <= 4406;
}

/** Makes a client of graphql-ws or graphql-sse connect again, and go on after its last event. */
export const resuming = <C extends Client>(client: C): C => ({
  ...client,
  subscribe(request, sink) {
    let resume: string | true = true;
    let stop: () => void;
    function start() {
      stop = client.subscribe(
        { ...request, extensions: { ...request.extensions, resume } },
        {
          next(result) {
            resume = result.extensions?.cursor ?? resume;
            if ('data' in result || 'errors' in result) sink.next(result);
          },
          error(error) {
            stop();
            if (isRefusal(error)) return sink.error(error);
            const timer = setTimeout(start, 500 + 2000 * Math.random());
            stop = () => clearTimeout(timer);
          },
          complete: () => sink.complete(),
        },
      );
    }
    start();
    return () => stop();
  },
});
