name: 11.2.2.9 interaction with both parties
call: {to: "0120000009", from: "0611112222"}
caller: [{wait: continue}, {pause: 200ms}, hangup]
numbers:
  "0501234567": answer                       # both resources
  "0312345678": [ring, {answer: 100ms}]
expect:
  - initialDP
  - initiateTemporaryConnections:
      - {newCallSegment: 2, assistingSSPIPRoutingAddress: "05012345678"}
      - {newCallSegment: 3, assistingSSPIPRoutingAddress: "05012345679"}
  - requestReportBCSMEvent: [{eventTypeBCSM: oAnswer, monitorMode: interrupted}, {eventTypeBCSM: oDisconnect}, {eventTypeBCSM: oDisconnect}]
  - connect: "0312345678"
  - ...
  - eventReportBCSM: {eventTypeBCSM: oAnswer, miscCallInfo: request}
  - moveLeg: {legIDToMove: 1, targetCallSegment: 2}
  - result: moveLeg
  - mergeCallSegments: {sourceCallSegment: 1, targetCallSegment: 3}
  - result: mergeCallSegments
  - disconnectForwardConnectionWithArgument: 1
  - disconnectForwardConnectionWithArgument: 2
  - mergeCallSegments: {sourceCallSegment: 3, targetCallSegment: 2}
  - result: mergeCallSegments
  - continue
  - eventReportBCSM: {eventTypeBCSM: oDisconnect, legID: 1}
findings: []
outcome: {heard: ["05012345678", "0312345678"], answered: true}
