const { defineTask } = require('millrace/client');
const { Server } = require('millrace/server');

async function main() {
  const [redis, prefix] = process.argv.slice(2);
  const server = new Server({ redis, prefix });
  const greeting = new Promise((resolve) => {
    server.handle(defineTask('greet'), ({ name, at }) => resolve(`hello ${name} in ${at.getUTCFullYear()}`));
  });
  await server.start();
  console.log(await greeting);
  await server.stop();
}

main();
