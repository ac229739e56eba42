# The service on one host. Set ENTREPOT_TOKEN and REDIS_PASSWORD first: see docs/deployment.md.
name: entrepot

x-environment: &environment
  ENTREPOT_REDIS_URL: redis://redis:6379/0
  ENTREPOT_REDIS_PASSWORD: ${REDIS_PASSWORD:?choose a password for Redis}
  ENTREPOT_METRICS_HOST: 0.0.0.0
  ENTREPOT_METRICS_PORT: "9090"

x-program: &program
  build: .
  restart: unless-stopped
  depends_on: [redis]
  init: true
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as r; r.urlopen("http://127.0.0.1:9090/readyz", timeout=3)
    interval: 10s
    start_period: 30s

services:
  redis:
    image: valkey/valkey:9.1
    restart: unless-stopped
    command:
      - valkey-server
      - --port
      - "6379"
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - 2gb
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?choose a password for Redis}
    volumes: ["data:/data"]

  gateway:
    <<: *program
    command: [gateway]
    environment:
      <<: *environment
      ENTREPOT_HOST: 0.0.0.0
      ENTREPOT_PORT: "50051"
      ENTREPOT_TOKENS: planner:${ENTREPOT_TOKEN:?choose a token of at least 16 characters}
    # There is no TLS here, so the port is published to this host alone.
    ports: ["127.0.0.1:50051:50051"]

  worker:
    <<: *program
    command: [worker]
    environment:
      <<: *environment
      ENTREPOT_THREADS: "2"
    # The image's compiled kernels, in a place where others can be added.
    volumes: [/var/cache/entrepot]
    deploy:
      replicas: 2
      resources:
        limits: { memory: 8G }

volumes:
  data:
