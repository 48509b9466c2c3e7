name: the SCP is offered another application context
call: {to: "0120123456", from: "0611112222"}
faults:
  - context: 0.4.0.1.1.1.0.99
expect:
  - initialDP
  - {abort: context-refused, from: scf}
outcome: {failure: aborted, cause: 41}
