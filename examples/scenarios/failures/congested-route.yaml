name: a handed-back call meets congestion
call: {to: "0120123456", from: "0611112222"}
numbers:
  "0312345678": {hangup: 34}
expect: [initialDP, connect]
outcome: {answered: false, handed_back: true, cause: 34}
