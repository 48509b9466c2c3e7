# The SDF of the home network, whose subscribers' numbers begin with 070-50.
#   inssp sdf import -c examples/phs/home-sdf.yaml examples/phs/subscribers.csv
#   inssp sdf -c examples/phs/home-sdf.yaml
local: {point_code: 130, ssn: 192}
links:
  - {name: scfs, listen: "tcp://127.0.0.1:2913", destinations: [120, 220, 320]}
  - {name: osaka, listen: "tcp://127.0.0.1:2914", destinations: [230]}
  - {name: nagoya, listen: "tcp://127.0.0.1:2915", destinations: [330]}
database: home.db               # beside this file
provider: "1001"
capability_set: 2               # the same in every file; set 1 needs only this SDF
networks:                       # a password may also be ${ENV}
  - provider: "1001"
    prefix: "07050"
    roaming_number: "0709000001"
    sdf: {point_code: 130, ssn: 192}
    password: home-scf
  - provider: "1002"
    roaming_number: "0709000002"
    sdf: {point_code: 230, ssn: 192}
    password: home-and-osaka
  - provider: "1003"
    roaming_number: "0709000003"
    sdf: {point_code: 330, ssn: 192}
    password: home-and-nagoya
