name: the SCP stays silent, and the caller hears why
call: {to: "0120123456", from: "0611112222"}
trigger: {on_failure: {announce: beep, release: 41}}
settings: {tssf: 300ms}
scf: [silent]
expect: [initialDP]
findings: [tssf-expired]
outcome: {failure: silent, played: beep, answered: false, cause: 41}
