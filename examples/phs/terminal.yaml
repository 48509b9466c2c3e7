# A terminal, with the cell stations of three networks.
#   inssp phs move -c examples/phs/terminal.yaml osaka --stay
local: {point_code: 900, ssn: 193}
links:
  - {name: home, connect: "tcp://127.0.0.1:2912", destinations: [120]}
  - {name: osaka, connect: "tcp://127.0.0.1:2922", destinations: [220]}
  - {name: nagoya, connect: "tcp://127.0.0.1:2932", destinations: [320]}
number: "07050000001"
key: 000102030405060708090a0b0c0d0e0f   # as in subscribers.csv; also ${ENV}
home: home
networks:
  - {name: home, provider: "1001", scf: {point_code: 120, ssn: 191}}
  - {name: osaka, provider: "1002", scf: {point_code: 220, ssn: 191}}
  - {name: nagoya, provider: "1003", scf: {point_code: 320, ssn: 191}}
