name: the Connect comes after Tssf
call: {to: "0120123456", from: "0611112222"}
trigger: {on_failure: {release: 102}}
settings: {tssf: 300ms}
faults:
  - {delay: connect, by: 2s}
expect: [initialDP]
findings: [tssf-expired]
outcome: {failure: silent, dialled: [], cause: 102}
