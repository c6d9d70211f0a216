from crowdsim.cli import main

main()
