name: an operation that the profile lacks is rejected
call: {to: "0120123456", from: "0611112222"}
scf:
  - invoke: {code: 99}
  - wait: reject
  - connect: "0312345678"
expect:
  - initialDP
  - invoke: 99
  - {reject: unrecognizedOperation, from: ssf}
  - connect
findings: [unknown-operation]
outcome: {answered: true}
