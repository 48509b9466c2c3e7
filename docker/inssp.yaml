# Both nodes of compose.yaml.
asterisk:
  - name: pbx
    url: http://asterisk:8088
    user: inssp
    password: ${ARI_PASSWORD}
local: {point_code: 100, ssn: 191}
links:
  - {name: scf, connect: "tcp://scf:2905", traffic_mode: loadshare}
scfs:
  - {name: main, profile: ttc, point_code: 200, ssn: 191}
triggers:
  - {prefix: "0120", service_key: 10, on_failure: {release: 34}}
store:
  redis: redis://redis:6379
  password: ${REDIS_PASSWORD}
admin:
  listen: "0.0.0.0:9090"
  token: ${ADMIN_TOKEN}
records:
  file: /var/lib/inssp/calls.jsonl
