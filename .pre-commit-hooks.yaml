- id: immviz-validate
  name: immviz validate
  description: Checks immviz specs against their data.
  entry: immviz validate
  language: python
  files: \.immviz\.(ya?ml|json)$
