// Usage: unpack-debian.js <package> <command>[=<file in /usr/bin>]...
// Unpacks a Debian package without root, and prints the folder to put on PATH.
import { unpackDebianPackage } from '@millrace/fixture';

const [name = '', ...commands] = process.argv.slice(2);
const programs = commands
  .map((text) => text.split('='))
  .map(([command, file]) => [command, `usr/bin/${file ?? command}`]);
console.log(await unpackDebianPackage(name, Object.fromEntries(programs)));
