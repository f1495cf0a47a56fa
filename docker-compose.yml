# Redis, two workers and the dashboard, at http://localhost:8320
#
#   export MILLRACE_DASHBOARD_PASSWORD=<choose one>
#   docker compose up --build
#   docker compose exec worker millrace enqueue email:send '{"to":"bob@example.com"}'
name: millrace

x-millrace: &millrace
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7-alpine
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    restart: unless-stopped
    ports:
      - "127.0.0.1:6379:6379"
    volumes:
      - redis-data:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 30

  worker:
    <<: *millrace
    command: [worker, worker.ts]
    deploy:
      replicas: 2
    environment:
      MILLRACE_REDIS: redis://redis:6379
      MILLRACE_CONCURRENCY: "20"
      MILLRACE_SHUTDOWN_TIMEOUT: 25s
      MILLRACE_HEALTH_HOST: 0.0.0.0
      MILLRACE_HEALTH_PORT: "9464"
    # Longer than the shutdown timeout, or Docker would kill a worker that is still draining.
    stop_grace_period: 35s
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/health').then((r) => process.exit(r.ok ? 0 : 1))"]
      interval: 10s
      start_period: 20s

  dashboard:
    <<: *millrace
    command: [dashboard]
    environment:
      MILLRACE_REDIS: redis://redis:6379
      # A published port does not reach a container's loopback, and any other address needs a password.
      MILLRACE_DASHBOARD_HOST: 0.0.0.0
      MILLRACE_DASHBOARD_PORT: "8320"
      MILLRACE_DASHBOARD_PASSWORD: ${MILLRACE_DASHBOARD_PASSWORD:?Choose a password for the dashboard}
    ports:
      - "127.0.0.1:8320:8320"
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8320/api/health').then((r) => process.exit(r.ok ? 0 : 1))"]
      interval: 10s
      start_period: 20s

volumes:
  redis-data:
