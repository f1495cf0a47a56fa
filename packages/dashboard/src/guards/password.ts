import { createHash, createHmac, scryptSync, timingSafeEqual } from 'node:crypto';
import { Refusal } from '../http/errors.js';
import { LoginLimit } from './login-limit.js';

const SESSION_SECONDS = 12 * 3600;

/** Checks a password, and the cookies that stand for it. They are signed, so every replica accepts the others'. */
export class Password {
  readonly #password: string;
  readonly #key: Buffer;
  readonly #cookieName: string;
  readonly #limit = new LoginLimit();

  constructor(password: string) {
    this.#password = password;
    // Slow on purpose: whoever gets hold of a cookie can test guesses against it.
    this.#key = scryptSync(password, 'millrace dashboard session', 32);
    // Cookies ignore ports, so two dashboards on one host need different names.
    this.#cookieName = `millrace-${this.#sign('name').slice(0, 6)}`;
  }

  /** Throws unless it is right. It never waits, so guesses sent at once cannot slip past the limit. */
  verify(guess: string, address: string): void {
    this.#limit.check(address);
    if (areEqual(guess, this.#password)) return;
    this.#limit.fail(address);
    throw new Refusal(401, 'WRONG_PASSWORD', 'That is not the password.');
  }

  hasSession(headers: Headers): boolean {
    return (headers.get('cookie') ?? '').split(';').some((cookie) => {
      const [name, expiry = '', signature = ''] = cookie.trim().split(/[=.]/);
      return name === this.#cookieName && Number(expiry) > Date.now() && areEqual(signature, this.#sign(expiry));
    });
  }

  startSession(headers: Headers): string {
    const expiry = String(Date.now() + SESSION_SECONDS * 1000);
    return this.#cookie(`${expiry}.${this.#sign(expiry)}`, SESSION_SECONDS, headers);
  }

  endSession(headers: Headers): string {
    return this.#cookie('', 0, headers);
  }

  /** With no `Path`, a browser keeps the cookie to the API's folder, wherever that is mounted. */
  #cookie(value: string, seconds: number, headers: Headers): string {
    const secure = headers.get('origin')?.startsWith('https:') ? '; Secure' : '';
    return `${this.#cookieName}=${value}; Max-Age=${seconds}; HttpOnly; SameSite=Strict${secure}`;
  }

  #sign(text: string): string {
    return createHmac('sha256', this.#key).update(text).digest('base64url');
  }
}

function areEqual(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}
