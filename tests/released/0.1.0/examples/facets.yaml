description: Facets with shared scales, each a set of trajectories.
title: Fertility and life expectancy, 1955 to 2005
theme: light
data: data/gapminder.csv
compound: {type: facet, column: region, wrap: 3}
frame: {size: [0.6, 0.45]}
geometry: line
encoding:
  x: {field: fertility, title: Children per woman}
  y: {field: life_expectancy, title: Life expectancy}
  detail: country
  order: year
  color: {field: year, title: Year}
