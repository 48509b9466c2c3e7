name: the dialogue is aborted at the answer, and the call goes on
call: {to: "0120000002", from: "0611112222"}
caller: [{wait: answer}, {wait: abort}, hangup]
faults:
  - abort: eventReportBCSM
expect:
  - ...
  - eventReportBCSM: oAnswer
  - abort
outcome: {heard: "0312345678", released: false}
