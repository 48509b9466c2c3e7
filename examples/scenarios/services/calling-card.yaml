name: calling card, after a wrong PIN
call: {to: "0055", from: "0611112222"}
trigger: {service_key: 30}
settings: {profile: cs1}
caller:
  - wait: answer
  - wait: promptAndCollectUserInformation
  - press: "1234#"
  - wait: promptAndCollectUserInformation
  - press: "4711#"
  - wait: promptAndCollectUserInformation
  - press: "0312345678#"
numbers:
  "0312345678": [answer, {pause: 200ms}, hangup]
expect:
  - initialDP
  - connectToResource
  - promptAndCollectUserInformation
  - result: {digitsResponse: "1234#"}
  - playAnnouncement: 2
  - specializedResourceReport
  - promptAndCollectUserInformation
  - result: {digitsResponse: "4711#"}
  - promptAndCollectUserInformation
  - result: {digitsResponse: "0312345678#"}
  - playAnnouncement
  - specializedResourceReport
  - disconnectForwardConnection
  - connect: "0312345678"
findings: []
outcome: {heard: "0312345678"}
