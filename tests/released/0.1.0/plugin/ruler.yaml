data: ../specs/table.csv
camera: {position: [0, 0, 3], target: [0, 0, 0], projection: orthographic}
frame: {position: [0, 0, 0]}
encoding: {x: a, y: b}
tools: [{type: ruler, options: {color: "#00ff00"}}]
