# Click to dial in CS-2: the SCF calls one party, and on the answer connects it to another.
# Run it with: inssp scf -c examples/scf/click-to-dial.yaml --initiate click-to-dial
local: {point_code: 200, ssn: 191}
links:
  - {name: ssp, listen: "tcp://127.0.0.1:2905"}

services:
  - name: click-to-dial
    profile: cs2
    initiate: {point_code: 100, ssn: 191}
    script:
      - set: {first: "0611112222", second: "0312345678"}
      - initiateCallAttempt: {destinationRoutingAddress: $first, callingPartyNumber: $second}
      - requestReportBCSMEvent:
          - {eventTypeBCSM: oAnswer, monitorMode: interrupted, legID: 1}
      - continue
      - wait: [oAnswer, {for: error, then: abort}]
      - connect: {destinationRoutingAddress: $second, callingPartyNumber: $first, legToBeCreated: 2}
