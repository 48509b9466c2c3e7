name: 11.2.2.4 user interaction
call: {to: "0120000004", from: "0611112222"}
caller: [{wait: answer}, {press: "1234#"}, {wait: connect}, {pause: 500ms}, hangup]
numbers:
  "05012345678": [early, {answer: 100ms}]    # the resource
expect:
  - initialDP
  - establishTemporaryConnection: {assistingSSPIPRoutingAddress: "05012345678", correlationID: "1234", scfID: "0102"}
  - disconnectForwardConnection
  - connect: "0312345678"
findings: []
outcome: {dialled: ["05012345678", "0312345678"], heard: ["05012345678", "0312345678"]}
