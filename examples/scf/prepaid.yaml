# Prepaid in CAMEL phase 2: the call is granted time in two periods. A warning sounds
# when less than 30 s of the last is left, and the switch cuts the call at its end.
# Dial a 090 number from one of the accounts below.
local: {point_code: 200, ssn: 191}
links:
  - {name: ssp, listen: "tcp://127.0.0.1:2905"}

tables:
  credit:                       # seconds, after a first period of one
    "0611112222": 3
    "0611113333": 600

services:
  - name: prepaid
    profile: cap2
    service_key: 20
    script:
      - lookup: credit
        key: $calling
        else: [{releaseCall: 21}, end]
      - requestReportBCSMEvent:
          - {eventTypeBCSM: oAnswer, monitorMode: notifyAndContinue, legID: 2}
          - {eventTypeBCSM: oDisconnect, monitorMode: notifyAndContinue, legID: 1}
          - {eventTypeBCSM: oDisconnect, monitorMode: notifyAndContinue, legID: 2}
      - furnishChargingInformation: "70726570616964"    # "prepaid", for the call record
      - callInformationRequest: callConnectedElapsedTime,releaseCause
      - applyCharging: 1s
      - continue
      - wait:
          - for: applyChargingReport
            where: {applyChargingReport.callResult.timeDurationChargingResult.callActive: ["true", ""]}
            then: {applyCharging: "${value}s release tone"}
