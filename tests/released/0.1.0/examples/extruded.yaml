description: An extruded treemap, laid flat. Each country's area is its population, and its height its fertility.
title: Population and fertility in 2005
data: data/gapminder.csv
transform:
  - filter: year = 2005
frame: {position: [0, 1, -1.2], rotation: [-90, 0, 0], size: [1.4, 1, 0.4]}
compound: {type: tree, path: [region, country], value: population, extrude: fertility}
encoding:
  color: {field: branch, title: Region}
camera: {position: [1.1, 2.35, 1.1], target: [0.2, 0.95, -1.35]}
