/** The `graphql-ws` protocol, with numbers exact in both directions. */
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { GraphQLError, parse, type ExecutionArgs, type ExecutionResult } from 'graphql';
import { CloseCode, handleProtocols, makeServer, type Context } from 'graphql-ws';
import { WebSocketServer, type WebSocket } from 'ws';
import { Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { holdParsed, printedLength } from '../../common/footprint.ts';
import { joinTrace } from '../../common/tracing.ts';
import { printJson } from '../../json/print.ts';
import { isJsonObject } from '../../json/value.ts';
import { MemoryShortageError, Reservation } from '../../common/memory.ts';
import { RetryLaterError } from '../../service/errors.ts';
import { readPath } from '../endpoint.ts';
import { limitExceeded, FIXED_LIMITS } from '../../common/limits.ts';
import { isStream, refusal } from '../operation/answer.ts';
import type { GraphQLRequest } from '../operation/operation.ts';
import { parseMessage } from './parameters.ts';
import { readCallerHeaders, type Host, type Route } from './transport.ts';

const PING_MS = 12_000;
const CLOSE_GRACE_MS = 1000;
const PONG_HEADER_BYTES = 6;
const GOING_AWAY = 1001;
const TOO_BIG = 1009;
const TRY_AGAIN_LATER = 1013;
/** graphql-ws wants a document to choose `execute` by; the runner has the real one. */
const ANY_QUERY = parse('{ __typename }');

interface Connection extends Route {
  readonly request: IncomingMessage;
  readonly socket: WebSocket;
}

type SocketContext = Context<Record<string, unknown> | undefined, Connection>;

export class WebSockets {
  readonly #host: Host;
  readonly #sockets: WebSocketServer;
  readonly #protocol = makeServer<Record<string, unknown> | undefined, Connection>({
    onConnect: (context) => this.#admit(context),
    onSubscribe: (context, _id, payload) => this.#start(context, payload),
    execute: ({ rootValue }) => rootValue as ExecutionResult,
    // A result's errors are formatted already, and graphql-ws would format them again.
    onNext: (_context, _id, _payload, _args, result) => result,
    // A message is printed exactly, and passes through graphql-ws's `JSON.stringify` as a string.
    jsonMessageReplacer: (_key, message) => printJson(message),
  });

  constructor(host: Host) {
    this.#host = host;
    const maxPayload = host.service.limits.bodyBytes;
    this.#sockets = new WebSocketServer({
      noServer: true,
      handleProtocols,
      maxPayload,
      // Takes one message in each turn of the event loop, so that a flood of them cannot block it.
      allowSynchronousEvents: false,
    });
  }

  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer, route: Route): void {
    this.#sockets.handleUpgrade(request, stream, head, (socket) => {
      // `ws` buffers a message until it is whole, even while it closes, so the bytes are counted here.
      const gathered = new Reservation();
      socket.on('message', () => gathered.release());
      socket.on('pong', ({ length }) => gathered.release(PONG_HEADER_BYTES + length));
      socket.once('close', () => gathered.release());
      stream.prependListener('data', ({ length }: Buffer) => {
        if (socket.readyState === socket.CLOSED) return;
        try {
          gathered.hold(length);
        } catch (error) {
          closeForMemory(socket, error as MemoryShortageError);
          socket.terminate();
        }
      });
      this.#serve({ ...route, request, socket });
    });
  }

  async close(): Promise<void> {
    const { clients } = this.#sockets;
    for (const socket of clients) socket.close(GOING_AWAY, 'The server is stopping');
    const timer = setTimeout(() => clients.forEach((one) => one.terminate()), CLOSE_GRACE_MS);
    await new Promise((resolve) => this.#sockets.close(resolve));
    clearTimeout(timer);
  }

  #serve(connection: Connection): void {
    const { socket, requestId } = connection;
    const { service, onError } = this.#host;
    const receive = async (data: Buffer, take: (message: string) => Promise<void>) => {
      using memory = new Reservation();
      try {
        const text = data.toString();
        holdParsed(text, memory);
        // graphql-ws takes a parsed message as well as a text.
        await take(parseMessage(text, service.limits) as string);
      } catch (error) {
        const isBad = error instanceof VarveError;
        if (!isBad) onError?.(error, requestId);
        if (error instanceof MemoryShortageError) return closeForMemory(socket, error);
        socket.close(isBad ? CloseCode.BadRequest : CloseCode.InternalServerError);
      }
    };
    const closed = this.#protocol.opened(
      {
        protocol: socket.protocol,
        send: async (data) => {
          const text = data.startsWith('"') ? (JSON.parse(data) as string) : data;
          using unsent = Reservation.of(text.length);
          await new Promise((resolve) => socket.send(text, resolve));
        },
        close: (code, reason) => socket.close(code, reason),
        onMessage: (take) => socket.on('message', (data: Buffer) => void receive(data, take)),
      },
      connection,
    );

    let isAlive = true;
    const ping = setInterval(() => {
      if (!isAlive) return socket.terminate();
      isAlive = false;
      socket.ping();
    }, PING_MS);
    socket.on('pong', () => (isAlive = true));
    // A bad frame is the client's fault, and ws closes the socket for it.
    socket.on('error', () => {});
    socket.once('close', (code, reason) => {
      clearInterval(ping);
      closed(code, String(reason)).catch((error: unknown) => onError?.(error, requestId));
    });
  }

  #authenticate(context: SocketContext) {
    return this.#host.service.authenticate(headersOf(context).authorization, context.extra);
  }

  async #admit(context: SocketContext): Promise<boolean> {
    // They are searched for headers at each operation, so they must be short.
    const { most } = FIXED_LIMITS.connectionParams;
    if (printedLength(context.connectionParams, most) > most) {
      context.extra.socket.close(TOO_BIG, `connectionParams may have ${most} characters`);
      return false;
    }
    try {
      await this.#authenticate(context);
      return true;
    } catch (error) {
      if (!(error instanceof VarveError)) throw error;
      if (error.code === 'UNAUTHENTICATED') return false;
      // The credentials may be right, and clients never reconnect after one of graphql-ws's own codes.
      const reason = error instanceof RetryLaterError ? error.message : 'The store is unavailable';
      context.extra.socket.close(TRY_AGAIN_LATER, reason);
      return false;
    }
  }

  async #start(context: SocketContext, request: GraphQLRequest) {
    // A socket carries many operations, so each may name its own trace.
    const carrier = { ...headersOf(context), ...request.extensions };
    const outcome = await joinTrace(carrier, () => this.#run(context, request));
    if (!isStream(outcome) && outcome.result.errors && !('data' in outcome.result)) {
      return outcome.result.errors.map((formatted) =>
        Object.assign(new GraphQLError(formatted.message), { toJSON: () => formatted }),
      );
    }
    const rootValue = isStream(outcome) ? outcome : outcome.result;
    return { document: ANY_QUERY, rootValue } as ExecutionArgs;
  }

  /** Credentials are checked for each operation, since they may have lapsed. */
  async #run(context: SocketContext, request: GraphQLRequest) {
    const { service, runner, subscriptions, onError } = this.#host;
    const { limits } = service;
    const { segments, requestId, baseUrl, socket } = context.extra;
    using budget = new Budget(limits, () => socket.readyState !== socket.OPEN);
    try {
      budget.defer(service.activity.admitRequest());
      if (Object.keys(context.subscriptions).length > limits.subscriptions) {
        throw limitExceeded(limits, 'subscriptions');
      }
      const headers = headersOf(context);
      const caller = {
        session: (await this.#authenticate(context)).within(budget),
        ...readCallerHeaders(headers),
        baseUrl,
        requestId,
        onError,
      };
      const call = {
        caller,
        path: readPath(segments),
        transport: 'websocket',
        subscriptions,
      } as const;
      const resolved = runner.lockdown?.documents?.resolve(request) ?? request;
      return await runner.run(call, resolved, { url: context.extra.request.url!, headers });
    } catch (error) {
      return refusal(error, { requestId, onError });
    }
  }
}

const closeForMemory = (socket: WebSocket, { code, message }: MemoryShortageError) =>
  socket.close(code === 'OVERLOADED' ? TRY_AGAIN_LATER : TOO_BIG, message);

/** A browser cannot set a WebSocket's headers, so they may come in `connectionParams`, which go first. */
function headersOf({ connectionParams = {}, extra }: SocketContext): Record<string, string> {
  const entries = [extra.request.headers, connectionParams.headers, connectionParams]
    .flatMap((headers) => (isJsonObject(headers) ? Object.entries(headers) : []))
    .filter(([, value]) => typeof value === 'string')
    .map(([name, value]) => [name.toLowerCase(), value]);
  return Object.fromEntries(entries) as Record<string, string>;
}
