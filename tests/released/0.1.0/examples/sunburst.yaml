description: A sunburst, with a ring for each level. Click a sector to drill in.
title: The people of 62 countries in 2005
data: data/gapminder.csv
transform:
  - filter: year = 2005
compound: {type: tree, layout: sunburst, path: [region, country], value: population}
encoding:
  color: {field: branch, title: Region}
tools: [drill]
