# An SSP for the example services in scf/. Run one of those, then this:
#   inssp scf -c examples/scf/procedures.yaml
#   inssp run -c examples/inssp.yaml
asterisk:
  - url: http://127.0.0.1:8088
    user: lab
    password: lab                  # also ${ENV} and password_file
    route_context: outbound        # where a triggered call is routed
local: {point_code: 100, ssn: 191}
links:
  - {name: scf, connect: "tcp://127.0.0.1:2905"}
scfs:
  - {name: main, profile: ttc, point_code: 200, ssn: 191}
triggers:                          # the longest prefix wins
  # freephone.yaml and portability.yaml
  - {prefix: "0120", service_key: 10, on_failure: {release: 34}}
  # procedures.yaml: the procedures of JT-Q1228-b part 2, 11.2.2
  - {prefix: "0120000001", service_key: 101}    # number translation
  - {prefix: "0120000002", service_key: 102}    # event report
  - {prefix: "0120000003", service_key: 103}    # follow-on after busy or no answer
  - {prefix: "0120000004", service_key: 104}    # user interaction
  - {prefix: "0120000005", service_key: 105}    # release
  - {prefix: "0120000006", service_key: 106}    # activity test
  - {prefix: "0120000007", service_key: 107}    # hand-off to another network
  - {prefix: "0120000008", service_key: 108}    # simultaneous control of two networks
  - {prefix: "0120000009", service_key: 109}    # interaction with both parties
  - {prefix: "0120000010", service_key: 110}    # charging instruction
  - {prefix: "0120000011", service_key: 111}    # charging event
admin: {listen: "127.0.0.1:9090"}  # /healthz and /readyz
