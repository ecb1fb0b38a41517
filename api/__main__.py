from roadwatt.cli import main

main()
