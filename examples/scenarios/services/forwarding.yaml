name: call forwarding on busy
call: {to: "0355551234", from: "0611112222"}
trigger: {service_key: 40, dp: termAttemptAuthorized}
settings: {profile: cs1}
numbers: {"0355551234": busy}
expect:
  - initialDP: {eventTypeBCSM: termAttemptAuthorized}
  - requestReportBCSMEvent
  - continue
  - eventReportBCSM: tBusy
  - connect: {destinationRoutingAddress: "0662345678", redirectingPartyID: "0355551234"}
findings: []
outcome: {dialled: ["0355551234", "0662345678"], heard: "0662345678"}
