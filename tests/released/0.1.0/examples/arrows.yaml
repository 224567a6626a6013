description: Arrows that point along a vector in the data, here each country's change in the next five years.
title: Where countries were heading in 1975
theme: light
data: data/gapminder.csv
transform:
  - window:
      - {op: lead, field: fertility, as: next_fertility}
      - {op: lead, field: life_expectancy, as: next_life}
    sort: [{field: year}]
    groupby: [country]
  - filter: year = 1975
  - {calculate: (next_fertility - fertility) / 8 * 1.5, as: across}
  - {calculate: (next_life - life_expectancy) / 40, as: up}
frame: {size: [1.5, 1]}
geometry: {glyph: arrow}
encoding:
  x: {field: fertility, title: Children per woman, scale: {domain: [1, 9]}}
  y: {field: life_expectancy, title: Life expectancy, scale: {domain: [40, 80]}}
  directionX: across
  directionY: up
  color: {field: region, title: Region}
  size: {value: 0.04}
  height: {value: 0.08}
