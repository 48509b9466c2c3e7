name: 11.2.2.6 activity test
call: {to: "0120000006", from: "0611112222"}
caller: [{wait: answer}, {wait: result}, hangup]
expect:
  - initialDP
  - requestReportBCSMEvent
  - connect
  - activityTest
  - {result: activityTest, from: ssf}
  - eventReportBCSM: {eventTypeBCSM: oDisconnect, legID: 1}
  - ...
findings: []
outcome: {answered: true}
