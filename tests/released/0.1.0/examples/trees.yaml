description: A radial tree, with each leaf's name along its spoke.
title: Countries by region
data: data/gapminder.csv
transform:
  - filter: year = 2005
frame: {size: [1.15, 1]}
compound: {type: tree, layout: radial, path: [region, country]}
encoding:
  color: {field: branch, title: Region}
