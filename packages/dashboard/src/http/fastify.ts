import type { IncomingMessage, ServerResponse } from 'node:http';
import type { App } from '../app.js';
import { answerNode } from './node.js';

type Handler = (request: { raw: IncomingMessage }, reply: { raw: ServerResponse; hijack(): void }) => void;

/** The little of Fastify that is used, so that it need not be installed. */
interface Fastify {
  prefix: string;
  removeAllContentTypeParsers(): void;
  addContentTypeParser(type: string, parse: (request: unknown, body: unknown, done: (no: null) => void) => void): void;
  addHook(name: 'preClose', hook: () => Promise<void>): void;
  all(path: string, handler: Handler): void;
}

export function mountInFastify(app: App, instance: object): void {
  const fastify = instance as Fastify;
  // Counting segments also suits a prefix with parameters.
  const depth = fastify.prefix.split('/').filter(Boolean).length;
  const prefix = new RegExp(`^(?:/+[^/?]*){${depth}}`);
  // Parsers belong to the plug-in's own scope, so the application's are not touched.
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', (_request, _body, done) => done(null));
  fastify.addHook('preClose', async () => app.endStreams());
  const handler: Handler = (request, reply) => {
    reply.hijack();
    void answerNode(app, request.raw, reply.raw, { url: request.raw.url?.replace(prefix, ''), raw: request });
  };
  fastify.all('/', handler);
  fastify.all('/*', handler);
}
