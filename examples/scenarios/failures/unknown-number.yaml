name: an unknown freephone number is released
call: "0120999999"
expect:
  - initialDP: {callingPartyNumber: ""}
  - releaseCall: 1
outcome: {dialled: [], cause: 1}
