name: the SCP gets an operation that it does not know
call: {to: "0120123456", from: "0611112222"}
faults:
  - replace: initialDP
    with: 6210 4804 $otid 6c08 a106 020101 020163    # a Begin that invokes operation 99
expect:
  - initialDP
  - {reject: unrecognizedOperation, from: scf}
outcome: {failure: declined}
