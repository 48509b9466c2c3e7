name: the caller gives up while it rings
call: {to: "0120000002", from: "0611112222"}
caller: [{wait: ring}, hangup]
numbers: {default: ring}
expect:
  - ...
  - eventReportBCSM: oAbandon
  - end
outcome: {answered: false, released: false}
