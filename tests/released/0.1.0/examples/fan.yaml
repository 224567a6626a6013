description: Facets fanned, as two hands left them. With the fan tool on, drag to spread them anew.
title: Fertility and life expectancy, every 15 years
data: data/gapminder.csv
transform:
  - filter: year IN (1955, 1970, 1985, 2000)
frame: {position: [0, 1.4, -1.2], size: [0.36, 0.6]}
compound:
  type: facet
  column: year
  fan:
    from: {position: [-0.65, -0.06, 0.12], rotation: [0, 30, 0]}
    to: {position: [0.65, 0.06, 0.12], rotation: [0, -30, 0]}
encoding:
  x: {field: fertility, title: Children per woman}
  y: {field: life_expectancy, title: Life expectancy}
  color: {field: region, title: Region}
  size: {value: 0.016}
tools: [fan]
