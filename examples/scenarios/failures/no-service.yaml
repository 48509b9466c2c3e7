name: the SCP has no service for the key
call: {to: "0570123456", from: "0611112222"}
trigger: {service_key: 99, on_failure: {route: "0398765432"}}
expect:
  - initialDP: {serviceKey: 99}
  - {error: missingCustomerRecord, in: end}
outcome: {failure: declined, dialled: "0398765432", answered: true}
