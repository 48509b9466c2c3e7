# The lab SCF of compose.yaml: it translates every 0120 number, is asked at the
# answer, and is told of the hang-up.
local: {point_code: 200, ssn: 191}
links:
  - {name: nodes, listen: "tcp://0.0.0.0:2905", traffic_mode: loadshare}
services:
  - name: freephone
    service_key: 10
    script:
      - requestReportBCSMEvent:
          - {eventTypeBCSM: oAnswer, monitorMode: interrupted, legID: 2}
          - {eventTypeBCSM: oAbandon, monitorMode: notifyAndContinue, legID: 1}
          - {eventTypeBCSM: oDisconnect, monitorMode: notifyAndContinue, legID: 1}
          - {eventTypeBCSM: oDisconnect, monitorMode: notifyAndContinue, legID: 2}
      - connect: "0312345678"
      - wait: oAnswer
      - continue
