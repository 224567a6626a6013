description: An icicle, with a band for each level. Names turn where their tiles are narrow.
title: Flights, level by level
data: data/airports.csv
frame: {size: [1.9, 0.9]}
compound: {type: tree, layout: icicle, path: [region, state, id], value: flights}
tools: [drill]
