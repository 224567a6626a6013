description: Facets fanned, as two hands left them. With the fan tool on, drag to spread them anew.
title: Fertility and life expectancy, every ten years
data: data/gapminder.csv
transform:
  - filter: year % 10 = 5
frame: {position: [0, 1.4, -1.2], size: [0.36, 0.36]}
compound:
  type: facet
  column: year
  fan:
    from: {position: [-1.05, -0.12, 0.25], rotation: [0, 35, 0]}
    to: {position: [1.05, 0.12, 0.25], rotation: [0, -35, 0]}
encoding:
  x: {field: fertility, title: null}
  y: {field: life_expectancy, title: Life expectancy}
  color: {field: region, legend: null}
tools: [fan]
