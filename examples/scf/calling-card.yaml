# A calling card in CS-1: dial 0055, key a PIN and the number, each followed by #,
# and hear the balance. The switch is the resource; sounds in ../inssp.yaml has the messages.
local: {point_code: 200, ssn: 191}
links:
  - {name: ssp, listen: "tcp://127.0.0.1:2905"}

tables:
  cards: {"4711": 12}           # PIN: balance

services:
  - name: calling-card
    profile: cs1
    service_key: 30
    script:
      - connectToResource
      - repeat: 3
        do:
          - promptAndCollectUserInformation:
              informationToSend: 1
              collectedInfo: {collectedDigits: {minimumNbOfDigits: 4, maximumNbOfDigits: 5, endOfReplyDigit: "#"}}
          - wait: [result, {for: error, then: {set: {digits: ""}}}]
          - lookup: cards
            key: $digits
            into: balance
            else: []
          - if: {balance: "*", rest: ""}
            then:
              - promptAndCollectUserInformation:
                  informationToSend: 3
                  collectedInfo: {collectedDigits: {minimumNbOfDigits: 3, maximumNbOfDigits: 16, endOfReplyDigit: "#"}}
              - wait: [result, {for: error, then: [{releaseCall: 28}, end]}]
              - playAnnouncement:
                  informationToSend: {inbandInfo: {messageID: {variableMessage: {elementaryMessageID: 4, variableParts: {price: $balance}}}}}
              - wait: [specializedResourceReport, error]
              - disconnectForwardConnection
              - connect: $digits
              - end
          - playAnnouncement: 2
          - wait: [specializedResourceReport, error]
      - releaseCall: 21
