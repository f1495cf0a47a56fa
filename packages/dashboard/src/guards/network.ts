import { BlockList, isIP } from 'node:net';
import { Refusal } from '../http/errors.js';
import type { Exchange } from '../http/exchange.js';
import type { Config } from '../options.js';

const loopback = new BlockList();
loopback.addSubnet('127.0.0.0', 8);
loopback.addAddress('::1', 'ipv6');

export function isLoopback(address: string): boolean {
  const family = isIP(address);
  return family !== 0 && loopback.check(address, family === 4 ? 'ipv4' : 'ipv6');
}

export function callerOf({ headers, peer }: Exchange, { trustProxy }: Config): string | undefined {
  return (trustProxy && headers.get('x-forwarded-for')?.split(',').at(-1)?.trim()) || peer;
}

/** Keeps an unprotected dashboard to its own machine, and any dashboard to its own names. */
export function checkNetwork({ headers, peer }: Exchange, { password, auth, allowedHosts }: Config): void {
  const isProtected = password !== undefined || auth !== undefined;
  // A proxy on the same machine makes every caller look local.
  const proxied = ['forwarded', 'x-forwarded-for', 'x-real-ip'].some((name) => headers.has(name));
  if (!isProtected && (proxied || !isLoopback(peer ?? ''))) {
    const message = "This dashboard answers only on its own machine. Give it a 'password' or an 'auth' hook.";
    throw new Refusal(403, 'LOCAL_ONLY', message);
  }

  // Another site can point its own name at this address, and would then be of the same origin.
  const name = /^(\[[^\]]*\]|[^:]*)(:\d+)?$/.exec(headers.get('host')?.toLowerCase() ?? '')?.[1] ?? '';
  const isLocal = /^(.+\.)?localhost$/.test(name) || isLoopback(name.replace(/^\[(.*)\]$/, '$1'));
  if (isLocal || (allowedHosts ? allowedHosts.includes(name) : isProtected)) return;
  throw new Refusal(403, 'BAD_HOST', "The dashboard does not answer to this host name. Add it to 'allowedHosts'.");
}

/** Refuses what a page of another origin asks for. Scripts send neither header. */
export function checkOrigin({ headers }: Exchange, { allowedHosts }: Config): void {
  const [site, origin] = [headers.get('sec-fetch-site'), headers.get('origin')];
  // The browser's own word holds also behind a proxy that rewrites the host.
  if (site === 'same-origin' || site === 'none') return;
  if (site === null) {
    if (origin === null) return;
    const host = URL.canParse(origin) ? new URL(origin).host : '';
    if (host === headers.get('host')?.toLowerCase() || allowedHosts?.includes(host)) return;
  }
  throw new Refusal(403, 'BAD_ORIGIN', 'The request comes from a page of another origin.');
}
