name: the last report is lost, and sent again after Tack
call: {to: "0120000008", from: "0611112222"}
faults:
  - lose: eventReportBCSM
expect:
  - ...
  - eventReportBCSM: oDisconnect
  - eventReportBCSM: oDisconnect
  - {end: , from: scf}
findings: []
