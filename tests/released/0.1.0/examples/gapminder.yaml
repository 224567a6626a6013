description: Spheres in a 3D frame, sized by population and coloured by category.
title: Longer lives, smaller families
data: data/gapminder.csv
frame: {size: [1.3, 0.9, 1]}
geometry: {glyph: sphere}
encoding:
  x: {field: fertility, title: Children per woman}
  y: {field: life_expectancy, title: Life expectancy}
  z: {field: year, title: Year, scale: {reverse: true}}
  color: {field: region, title: Region}
  size: {field: population, title: Population, scale: {range: [0.008, 0.09]}}
