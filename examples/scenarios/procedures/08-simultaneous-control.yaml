name: 11.2.2.8 simultaneous control of two networks
call: {to: "0120000008", from: "0611112222"}
expect:
  - initialDP
  - requestReportBCSMEvent
  - connect: {destinationRoutingAddress: "05012345678", correlationID: "1234", scfID: "0102"}
    in: continue
  - eventReportBCSM: {eventTypeBCSM: oDisconnect, legID: 1}
  - end
findings: []
outcome: {heard: "05012345678", answered: true}
