name: 11.2.2.10 charging instruction
call: {to: "0120000010", from: "0611112222"}
expect:
  - initialDP
  - sendChargingInformation: {sCIBillingChargingCharacteristics: noCharge, partyToCharge: 1}
  - connect: "0312345678"
findings: []
outcome: {answered: true, no_charge: true}
