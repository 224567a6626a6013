description: Parallel edges and loops each have a path of their own. The bridges are a DOT file, and the weather an adjacency matrix.
title: Parallel edges and loops
views:
  - title: The seven bridges of Königsberg
    data: data/konigsberg.gv
    frame: {position: [-0.65, 1.4, -1.6]}
    compound: {type: graph, label: id, edgeWidth: 3, edgeOpacity: 1}
    geometry: {glyph: sphere}
    encoding:
      x: {field: x, axis: null, scale: {domain: [-0.2, 2.2]}}
      y: {field: y, axis: null, scale: {domain: [-0.2, 2.2]}}
      color: {value: "#aab4c8"}
      size: {value: 0.06}
  - title: Seattle, from one day to the next
    data:
      values:
        - {id: sun, x: 0.21, y: 0.2, color: "#f0e442"}
        - {id: rain, x: 0.79, y: 0.2, color: "#3d8fd6"}
        - {id: snow, x: 0.95, y: 0.64, color: "#eef1f6"}
        - {id: drizzle, x: 0.5, y: 0.9, color: "#3ec9a7"}
        - {id: fog, x: 0.05, y: 0.64, color: "#cc79a7"}
    frame: {position: [0.6, 1.4, -1.6]}
    compound: {type: graph, edges: data/seattle-changes.csv, label: id, direction: arrow, edgeWidth: 1.4, edgeOpacity: 1}
    geometry: {glyph: sphere}
    encoding:
      x: {field: x, axis: null, scale: null}
      y: {field: y, axis: null, scale: null}
      color: {field: color, legend: null, scale: null}
      size: {value: 0.06}
camera: {position: [0, 1.5, 4.1], target: [0, 1.5, -1.6], fov: 15}
