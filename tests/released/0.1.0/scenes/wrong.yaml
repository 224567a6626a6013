data: ../specs/table.csv
encoding: {x: nmae}
