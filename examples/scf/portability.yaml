# Number portability: a ported number gets the routing prefix of the network that now serves it.
# Run it with: inssp scf -c examples/scf/portability.yaml
local: {point_code: 200, ssn: 191}
links:
  - {name: ssp, listen: "tcp://127.0.0.1:2905"}

tables:
  ported:
    "0120123456": "0077"
    "09012345678": "0041"
    "0801234": "0061"           # a whole block

services:
  - name: portability
    service_key: 10
    script:
      - lookup: ported
        into: network
        then:
          - connect: $network$called
        else:
          - connect: $called    # JT-Q1228-b allows Continue only at O_Answer
