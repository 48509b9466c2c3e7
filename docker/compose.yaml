# A site in small: Asterisk, two inssp nodes, Redis, the lab SCF, and a callee
# that echoes. docs/install.md says how to start it.

x-inssp: &inssp
  build:
    context: ..
    dockerfile: docker/Dockerfile
    args: {BASE: "${BASE:-debian:stable-slim}"}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-node: &node
  <<: *inssp
  environment:
    ARI_PASSWORD: ${ARI_PASSWORD:?put it in docker/.env}
    REDIS_PASSWORD: ${REDIS_PASSWORD:?put it in docker/.env}
    ADMIN_TOKEN: ${ADMIN_TOKEN:?put it in docker/.env}
  stop_grace_period: 90s # longer than limits.drain
  depends_on: [asterisk, redis, scf]

x-lab: &lab
  build:
    context: ..
    dockerfile: docker/lab/Dockerfile
    args: {BASE: "${BASE:-debian:sid-slim}"} # Debian's stable release has no Asterisk
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  node1:
    <<: *node
    volumes: ["./inssp.yaml:/etc/inssp/inssp.yaml:ro", "node1:/var/lib/inssp"]
    ports: ["${LOOPBACK:-127.0.0.1}:9091:9090"]

  node2:
    <<: *node
    volumes: ["./inssp.yaml:/etc/inssp/inssp.yaml:ro", "node2:/var/lib/inssp"]
    ports: ["${LOOPBACK:-127.0.0.1}:9092:9090"]

  scf:
    <<: *inssp
    command: [scf, -c, /etc/inssp/scf.yaml]
    volumes: ["./scf.yaml:/etc/inssp/scf.yaml:ro"]
    healthcheck: {disable: true}

  asterisk:
    <<: *lab
    environment:
      ARI_PASSWORD: ${ARI_PASSWORD:?put it in docker/.env}
      LOOPBACK: ${LOOPBACK:-127.0.0.1}
    ports:
      - "${LOOPBACK:-127.0.0.1}:5060:5060/udp"
      - "${LOOPBACK:-127.0.0.1}:10000-10019:10000-10019/udp"
    depends_on: [callee]

  callee:
    <<: *lab
    command: [sh, -c, "exec sipp -sn uas -i $$(hostname -i) -p 5060 -rtp_echo -nostdin >/dev/null"]

  redis:
    <<: *lab
    user: redis
    environment:
      REDIS_PASSWORD: ${REDIS_PASSWORD:?put it in docker/.env}
    # The password goes by standard input, to stay out of the process list.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        requirepass $$REDIS_PASSWORD
        maxmemory-policy noeviction
        save ""
        END

volumes:
  node1:
  node2:
