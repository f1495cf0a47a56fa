import { gzipSync } from 'node:zlib';
import { type Exchange, Reply } from '../http/exchange.js';
import { html, scriptHash, styleHash, version } from './page.generated.js';

const POLICY = [
  "default-src 'none'",
  `script-src '${scriptHash}'`,
  `style-src '${styleHash}'`,
  "connect-src 'self'",
  'img-src data:',
  'font-src data:',
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

let zipped: Buffer | undefined;

/** The page is one file, so it needs to know nothing of where it is mounted. */
export function pageReply({ headers: asked }: Exchange): Reply {
  const headers = {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': POLICY,
    'cache-control': 'no-cache, no-transform',
    etag: `W/"${version}"`,
    vary: 'accept-encoding',
  };
  if (asked.get('if-none-match') === headers.etag) return new Reply(304, headers, null);
  if (!/\bgzip\b/.test(asked.get('accept-encoding') ?? '')) return new Reply(200, headers, html);
  zipped ??= gzipSync(html);
  return new Reply(200, { ...headers, 'content-encoding': 'gzip' }, zipped);
}
