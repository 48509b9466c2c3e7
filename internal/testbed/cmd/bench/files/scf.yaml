local: {point_code: 200, ssn: 191}
links:
  - {name: ssp, listen: "tcp://@SCF@"}
services:
  - name: translated
    prefix: "0120000001"
    script:
      - connect: "0312345678"
  - name: watched
    prefix: "0120000002"
    script:
      - requestReportBCSMEvent:
          - &answer {eventTypeBCSM: oAnswer, monitorMode: notifyAndContinue, legID: 2}
          - &caller {eventTypeBCSM: oDisconnect, monitorMode: notifyAndContinue, legID: 1}
          - &callee {eventTypeBCSM: oDisconnect, monitorMode: notifyAndContinue, legID: 2}
      - connect: "0312345678"
  - name: held
    prefix: "0120000003"
    script:
      - requestReportBCSMEvent:
          - *answer
          - *caller
          - *callee
          - {eventTypeBCSM: oCalledPartyBusy, monitorMode: interrupted, legID: 2}
      - connect: "0312345678"
