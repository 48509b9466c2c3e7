name: prepaid, with warning and cut-off
call: {to: "09012345678", from: "0611112222"}
trigger: {service_key: 20}
settings: {profile: cap2}
caller: silent
expect:
  - initialDP: {eventTypeBCSM: collectedInfo, calledPartyBCDNumber: "09012345678"}
  - requestReportBCSMEvent
  - furnishChargingInformation
  - callInformationRequest
  - applyCharging: 1s
  - continue
  - eventReportBCSM: oAnswer
  - applyChargingReport
  - applyCharging: 3s release tone
  - applyChargingReport: {callResult: {timeDurationChargingResult: {callActive: false}}}
  - callInformationReport
findings: []
outcome: {heard: "09012345678", played: "!900/200,!0/100,!900/200,!0/100,!900/200", released: true}
