name: number portability, with the lab SCF's file named
call: {to: "09012345678", from: "0611112222", withheld: true}
trigger: {service_key: 10}
scf: ../../scf/portability.yaml
expect:
  - initialDP: {callingPartyNumber: {digits: "0611112222", presentation: restricted}}
  - connect: "004109012345678"
outcome: {dialled: "004109012345678"}
