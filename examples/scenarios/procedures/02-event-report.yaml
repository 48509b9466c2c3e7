name: 11.2.2.2 event report
call: {to: "0120000002", from: "0611112222"}
numbers:
  "0312345678": [ring, {answer: 100ms}, {wait: eventReportBCSM}, {pause: 100ms}, hangup]
caller: silent
expect:
  - initialDP
  - requestReportBCSMEvent
  - connect: "0312345678"
  - eventReportBCSM: {eventTypeBCSM: oAnswer, legID: 2, miscCallInfo: notification}
  - eventReportBCSM: {eventTypeBCSM: oDisconnect, legID: 2}
  - {end: , from: scf}
findings: []
outcome: {heard: "0312345678", answered: true, released: true, cause: 16}
