name: 11.2.2.3 follow-on after busy
call: {to: "0120000003", from: "0611112222"}
numbers:
  "0312345678": busy
  "0662345678": [ring, answer]
expect:
  - initialDP
  - requestReportBCSMEvent:
      - {eventTypeBCSM: oCalledPartyBusy, monitorMode: interrupted}
      - {eventTypeBCSM: oNoAnswer, monitorMode: interrupted}
  - connect: "0312345678"
  - eventReportBCSM:
      eventTypeBCSM: oCalledPartyBusy
      eventSpecificInformationBCSM: {oCalledPartyBusySpecificInfo: {busyCause: 17}}
      miscCallInfo: request
  - connect: "0662345678"
findings: []
outcome: {dialled: ["0312345678", "0662345678"], heard: "0662345678", answered: true}
