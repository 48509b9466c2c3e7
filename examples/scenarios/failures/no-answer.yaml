name: follow-on when no one answers
call: {to: "0120123456", from: "0611112222"}
scf:
  - requestReportBCSMEvent:
      - {eventTypeBCSM: oNoAnswer, monitorMode: interrupted, legID: 2, dpSpecificCriteria: {applicationTimer: 1}}
  - connect: "0312345678"
  - wait: oNoAnswer
  - connect: "0662345678"
numbers:
  "0312345678": ring
expect:
  - ...
  - eventReportBCSM: oNoAnswer
  - connect: "0662345678"
findings: []
outcome: {heard: "0662345678"}
