name: freephone
call: {to: "0120123456", from: "0611112222"}
expect:
  - initialDP: {serviceKey: 10, calledPartyNumber: "0120123456"}
  - connect: "0312345678"
outcome: {heard: "0312345678", answered: true}
