# Freephone: a 0120 number is translated into the line that answers it.
# Run it with: inssp scf -c examples/scf/freephone.yaml
local: {point_code: 200, ssn: 191}
links:
  - {name: ssp, listen: "tcp://127.0.0.1:2905"}

tables:
  lines:                        # the longest prefix wins
    "0120123456": "0312345678"
    "0120654321": "0662345678"
    "01205": "0522345678"       # a whole block

services:
  - name: freephone
    service_key: 10
    prefix: "0120"
    script:
      - lookup: lines
        then:
          - connect: $value
        else:
          - releaseCall: 1      # unallocated number
