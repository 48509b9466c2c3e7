name: 11.2.2.5 release
call: {to: "0120000005", from: "0611112222"}
expect:
  - initialDP
  - {releaseCall: 21, in: end}
findings: []
outcome: {dialled: [], answered: false, released: true, cause: 21}
