description: Stacked areas, with a texture for readers who can't tell the colours apart.
title: Iowa's electricity
theme: light
data: data/iowa-electricity.csv
frame: {size: [1.6, 1]}
geometry: area
encoding:
  x: {field: year, title: null, scale: {nice: false}}
  y: {field: net_generation, title: GWh}
  color: {field: source, title: Source}
  texture: source
