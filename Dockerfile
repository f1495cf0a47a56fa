# The `millrace` command, installed from this checkout as a user would install it, with the example worker.
FROM node:22-slim AS pack
WORKDIR /source
COPY . .
RUN npm pack && mv millrace-*.tgz millrace.tgz

FROM node:22-slim
ENV NODE_ENV=production PATH=/app/node_modules/.bin:$PATH
WORKDIR /app
COPY --from=pack /source/millrace.tgz ./
RUN npm install --no-audit --no-fund --cache .npm ./millrace.tgz && rm -r .npm millrace.tgz
COPY examples/docker/worker.ts ./
USER node
ENTRYPOINT ["millrace"]
CMD ["worker", "worker.ts"]
