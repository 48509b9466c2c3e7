name: 11.2.2.7 hand-off to another network
call: {to: "0120000007", from: "0611112222"}
expect:
  - initialDP
  - connect: {destinationRoutingAddress: "05012345678", correlationID: "1234", scfID: "0102"}
    in: end
findings: []
outcome: {dialled: "05012345678", handed_back: true}
