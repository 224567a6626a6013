description: A time channel, held between two of its years. Each country moves by its id; Space plays it.
title: Half a century of families
data: data/gapminder.csv
frame: {size: [1.5, 0.9]}
encoding:
  x: {field: fertility, title: Children per woman}
  y: {field: life_expectancy, title: Life expectancy}
  color: {field: region, title: Region}
  size: {field: population, title: Population, scale: {range: [0.012, 0.11]}}
  opacity: {value: 0.85}
  time: year
  id: country
playback: {at: 1982, duration: 12}
