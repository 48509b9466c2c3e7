asterisk:
  - {url: "@ARI@", user: lab, password: lab, route_context: outbound, dial: "@DIAL@"}
local: {point_code: 100, ssn: 191}
links:
  - {name: scf, connect: "tcp://@SCF@"}
scfs:
  - {name: main, profile: ttc, point_code: 200, ssn: 191}
triggers:
  - {prefix: "0120", service_key: 10, on_failure: {release: 34}}
store: {redis: "redis://@REDIS@"}
limits: {@LIMITS@}
admin: {listen: "@ADMIN@"}
