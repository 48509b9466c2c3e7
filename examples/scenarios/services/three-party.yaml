name: hold, three parties and transfer
call: {to: "0570123456", from: "0611112222"}
trigger: {service_key: 50}
settings: {profile: cs2}
caller:
  - wait: answer
  - press: "*1"
  - wait: connect
  - wait: connect
  - press: "*3"
  - wait: continueWithArgument
  - wait: continueWithArgument
  - press: "*4"
numbers:
  "0312345678": [answer, {wait: continueWithArgument}, {wait: continueWithArgument}, {wait: continueWithArgument}, hangup]
  "0662345678": answer
expect:
  - initialDP
  - ...
  - splitLeg: {legToBeSplit: 2}
  - ...
  - connect: "0662345678"
  - eventReportBCSM: oMidCall
  - mergeCallSegments
  - ...
  - disconnectLeg: 1
  - result: disconnectLeg
  - continueWithArgument
  - eventReportBCSM: {eventTypeBCSM: oDisconnect, legID: 2}
findings: []
outcome: {heard: ["0312345678", "0662345678"], released: true}
