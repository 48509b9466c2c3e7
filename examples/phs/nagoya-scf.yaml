# The SCF of a visited network.
local: {point_code: 320, ssn: 191}
links:
  - {name: ssp, listen: "tcp://127.0.0.1:2931", destinations: [310]}
  - {name: cell, listen: "tcp://127.0.0.1:2932", destinations: [900]}
  - {name: sdf, connect: "tcp://127.0.0.1:2933", destinations: [330]}        # capability set 2 only
  - {name: home-sdf, connect: "tcp://127.0.0.1:2913", destinations: [130]}   # capability set 1 only
roaming:
  provider: "1003"
  capability_set: 2
  cell_station: {point_code: 900, ssn: 193}
  cell_prefix: "99"
  networks:
    - provider: "1001"
      prefix: "07050"
      roaming_number: "0709000001"
      sdf: {point_code: 130, ssn: 192}
    - provider: "1003"
      roaming_number: "0709000003"
      sdf: {point_code: 330, ssn: 192}
      password: nagoya-scf
