from immviz.cli import main

main()
