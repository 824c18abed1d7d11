# A lab on one Docker host. From the project's root:
#   export QSAT_FLOWER_LOGIN=name:password
#   docker compose -f docker/compose.yaml up --build --detach --scale worker=4
#   docker compose -f docker/compose.yaml exec -T server qsat submit - < problem.cnf
# The server makes a password, and the others read it from the `config` volume. To let other
# machines join, set QSAT_BIND=0.0.0.0; the server's log has the line for them, in which this
# host's name must take the place of `server`.

x-qsat: &qsat
  image: qsat
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped

services:
  server:
    <<: *qsat
    command: [serve, --data, /data, --bind, 0.0.0.0, --host, server, --no-flower]
    ports: ["${QSAT_BIND:-127.0.0.1}:7379:7379"]
    volumes: ["data:/data", "config:/config"]
    stop_grace_period: 40s

  worker:
    <<: *qsat
    command: [worker, --wait, --slots, "${QSAT_SLOTS:-1}"]
    volumes: ["config:/config:ro"]
    depends_on: [server]

  flower:
    <<: *qsat
    command: [flower, --wait, --bind, 0.0.0.0]
    environment:
      QSAT_FLOWER_LOGIN: "${QSAT_FLOWER_LOGIN:?set it to name:password}"
    ports: ["${QSAT_BIND:-127.0.0.1}:5555:5555"]
    volumes: ["config:/config:ro"]
    depends_on: [server]

volumes:
  data:
  config:
