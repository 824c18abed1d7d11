# A lab on one Docker host. From the project's root:
#   export QSAT_FLOWER_LOGIN=name:password
#   docker compose -f docker/compose.yaml up --build --detach --scale worker=4
#   docker compose -f docker/compose.yaml exec -T server qsat submit - < problem.cnf
# The server makes a password, and the others read it from the `config` volume. To let other
# machines join, set QSAT_BIND=0.0.0.0; the server's log has the line for them, in which this
# host's name must take the place of `server`.
#
# Each worker has QSAT_SLOTS slots (1) and QSAT_MEMORY (2g), and the server QSAT_SERVER_MEMORY (4g).
# With Flower's 512m, four workers come to 12.5 GB at most. Workers give way to the host's own
# programs once deploy/qsat.slice is installed on it.

x-qsat: &qsat
  image: qsat
  pull_policy: never # `server` builds it for all.
  init: true
  restart: unless-stopped

services:
  server:
    <<: *qsat
    build:
      context: ..
      dockerfile: docker/Dockerfile
    pull_policy: build
    mem_limit: ${QSAT_SERVER_MEMORY:-4g}
    command: [serve, --data, /data, --bind, 0.0.0.0, --host, server, --no-flower]
    ports: ["${QSAT_BIND:-127.0.0.1}:7379:7379"]
    volumes: ["data:/data", "config:/config"]
    stop_grace_period: 40s

  worker:
    <<: *qsat
    command: [worker, --wait, --slots, "${QSAT_SLOTS:-1}"]
    mem_limit: ${QSAT_MEMORY:-2g}
    cgroup_parent: qsat.slice
    cgroup: host # So that it can see whether that slice's weight is low, and say if not.
    volumes: ["config:/config:ro"]
    depends_on: [server]

  flower:
    <<: *qsat
    command: [flower, --wait, --bind, 0.0.0.0]
    mem_limit: 512m
    environment:
      QSAT_FLOWER_LOGIN: "${QSAT_FLOWER_LOGIN:?set it to name:password}"
    ports: ["${QSAT_BIND:-127.0.0.1}:5555:5555"]
    volumes: ["config:/config:ro"]
    depends_on: [server]

volumes:
  data:
  config:
