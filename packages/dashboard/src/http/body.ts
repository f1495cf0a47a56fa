import { badRequest, Refusal } from './errors.js';
import type { Exchange } from './exchange.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** The request's JSON object, or an empty one if it has no body. */
export async function readJsonBody({ headers, body }: Exchange, maxBytes: number): Promise<Record<string, unknown>> {
  const tooLarge = (): Refusal => new Refusal(413, 'BODY_TOO_LARGE', `The body must be at most ${maxBytes} bytes.`);
  if (Number(headers.get('content-length')) > maxBytes) throw tooLarge();
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  if (size === 0) return {};
  if (!/^application\/json\s*(;|$)/i.test(headers.get('content-type') ?? '')) {
    throw new Refusal(415, 'NOT_JSON', "Send the body with 'Content-Type: application/json'.");
  }
  return parseObject(Buffer.concat(chunks));
}

function parseObject(bytes: Buffer): Record<string, unknown> {
  let text: string;
  let value: unknown;
  try {
    text = new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    value = JSON.parse(text);
  } catch (error) {
    throw badRequest('body', `The body is not JSON: ${(error as Error).message}`);
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw badRequest('body', 'The body must be a JSON object.');
  }
  for (const [token] of text.matchAll(STRING_OR_NUMBER)) {
    if (/^-?\d{16,}$/.test(token) && String(Number(token)) !== token) {
      const digits = token.slice(0, 40);
      throw badRequest('body', `The number ${digits} would be rounded. Write it as text or {"$bigint": "${digits}"}.`);
    }
  }
  return value as Record<string, unknown>;
}
