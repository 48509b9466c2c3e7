name: the resource refuses the temporary connection
call: {to: "0120000004", from: "0611112222"}
numbers:
  "05012345678": {hangup: 34}
expect:
  - initialDP
  - establishTemporaryConnection
  - {error: eTCFailed, from: ssf}
  - releaseCall: 41
outcome: {answered: false, cause: 41}
