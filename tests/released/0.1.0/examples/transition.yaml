description: A transition from one mapping to another, one region after the next, held near its end.
title: From fertility to population
data: data/gapminder.csv
transform:
  - filter: year >= 1990
frame: {size: [1.5, 0.9]}
before:
  x: fertility
encoding:
  x: {field: population, title: Population, scale: {type: log}}
  y: {field: life_expectancy, title: Life expectancy}
  color: {field: region, title: Region}
  size: {value: 0.02}
transition: {duration: 3, by: region, progress: 0.7}
