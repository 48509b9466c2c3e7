name: click to dial
call: "0611112222"
initiate: click-to-dial
settings: {profile: cs2, may_initiate: true}
numbers:
  "0312345678": [ring, answer, hangup]
expect:
  - {initiateCallAttempt: "0611112222", in: begin}
  - requestReportBCSMEvent
  - continue
  - eventReportBCSM: oAnswer
  - connect: "0312345678"
findings: []
outcome: {dialled: ["0611112222", "0312345678"], heard: "0312345678"}
