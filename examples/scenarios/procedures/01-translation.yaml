name: 11.2.2.1 number translation
call: {to: "0120000001", from: "0611112222"}
expect:
  - initialDP: {serviceKey: 10, calledPartyNumber: "0120000001", callingPartyNumber: "0611112222"}
  - {connect: "0312345678", in: end}
findings: []
outcome: {dialled: "0312345678", answered: true, handed_back: true}
